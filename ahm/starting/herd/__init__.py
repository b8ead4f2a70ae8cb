"""A first plan for a herd whose kill comes by sex."""
