"""Measures drawn from results: paired differences, displacement, serial depletion, robustness."""
