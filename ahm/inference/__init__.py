"""What a whole monitoring table says: posteriors, model weights, past numbers and checks of the fit."""
