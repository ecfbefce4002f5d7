"""Estimators on a whole stock: its history, its productivity and its reference points."""
