"""What the app works out, and the other processes in which it does so."""
