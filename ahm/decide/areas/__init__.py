"""The advice of many areas, side by side and added up."""
