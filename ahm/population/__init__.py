"""The only code that moves a population a year, or counts it."""
