"""Filters: each carries one model's state through the counts, and gives their likelihood."""
