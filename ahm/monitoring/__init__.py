"""The monitoring table, read against a plan."""
