"""What the app keeps in its folder. Nothing that a user has done is held in memory alone."""
