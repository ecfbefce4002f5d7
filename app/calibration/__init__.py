"""Fitting a scenario to a logbook, and scoring it on years that it has not seen."""
