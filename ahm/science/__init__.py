"""Population biology as plain array functions."""
