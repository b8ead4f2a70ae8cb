"""What is believed about the models and the animals, how a year changes that, and where it leads."""
