"""Sweeps and searches over a scenario's keys."""
