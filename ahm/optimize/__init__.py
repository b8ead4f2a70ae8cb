"""Stochastic dynamic programming on a plan's grid."""
