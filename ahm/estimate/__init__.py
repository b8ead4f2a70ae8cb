"""The numbers behind a plan: survival, yield, timing and fitted parameters."""
