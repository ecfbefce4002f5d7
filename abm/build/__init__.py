"""Turning a checked scenario into the fixed tables that models run on."""
