"""Management played forward, and what follows from it."""
