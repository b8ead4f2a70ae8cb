"""Each result's words and figure, for the terminal, notebooks and reports."""
