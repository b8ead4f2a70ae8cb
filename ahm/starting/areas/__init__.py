"""One first plan for all the areas of a table."""
