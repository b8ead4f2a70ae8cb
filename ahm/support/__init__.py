"""Errors, notices, limits, wording and parallel work. Nothing here knows of populations."""
