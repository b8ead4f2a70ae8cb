"""The app's pages. Each asks for its work, and shows either the result or how far that has come."""
