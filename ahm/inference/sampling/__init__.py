"""Learning the parameters and the true numbers from the counts, year by year. docs/methods.md gives the method."""
