"""The public calls. Each takes a user's arguments, and hands the work to the folder of its job."""
