"""The checks that keep the grid from deciding the advice."""
