"""Estimators: data in, estimate out. Nothing here knows of a running model."""

from .tagging import tag_harvest_rate, track_catchability

__all__ = ["tag_harvest_rate", "track_catchability"]
