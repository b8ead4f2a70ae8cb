"""Harvest theory: compensation, yield and timing."""
