"""Telemetry tables, with a row for each animal or for each period, as numbers at risk and deaths."""
