"""What the counts say about the models and the animals, and how each year changes that."""
