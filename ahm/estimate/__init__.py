"""Estimators for field studies, and for a plan's parameters."""
