"""The app: the yearly job in a browser, served on this computer alone."""
