"""Estimators: data in, estimate out. Nothing here knows of a running model."""

from .costs import TagPrices
from .data import Assessment, Estimate, FisheryData, Observations
from .delay_difference import DelayDifference
from .parallel_populations import ParallelPopulations
from .tagging import DoubleTagging, tag_harvest_rate, tag_rate_interval
from .tracking import CatchabilityTracking, track_catchability

__all__ = [
    "Assessment",
    "CatchabilityTracking",
    "DelayDifference",
    "DoubleTagging",
    "Estimate",
    "FisheryData",
    "Observations",
    "ParallelPopulations",
    "TagPrices",
    "tag_harvest_rate",
    "tag_rate_interval",
    "track_catchability",
]
