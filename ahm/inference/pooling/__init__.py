"""Areas that learn from each other. docs/methods.md gives the method."""
