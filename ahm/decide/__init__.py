"""The yearly cycle: weights, policy and recommendation."""
