"""Recreational fishers: parties that fish from ramps (Fisher 2012, put on a map)."""
