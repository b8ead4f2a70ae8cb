"""Decision rules. Each turns a belief into a regulation."""
