"""Plans: reading, checking and evaluating them."""
