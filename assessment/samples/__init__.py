"""Estimators on samples of fish: their ages, lengths, catch rates and tags."""
