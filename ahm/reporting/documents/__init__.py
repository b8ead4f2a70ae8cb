"""The management report, and every file that is written."""
