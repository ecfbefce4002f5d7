"""Means over replicates, with 95% intervals by Student's t."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...spatial.arrays import Floats

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A mean with its interval. The bounds are NaN with fewer than two replicates."""

    mean: Any
    low: Any
    high: Any


def mean_interval(values: Floats) -> Estimate:
    """Over the first axis, leaving out NaN."""
    known = ~np.isnan(values)
    count = known.sum(axis=0)
    mean = np.where(known, values, 0.0).sum(axis=0) / np.where(count > 0, count, np.nan)
    freedom = np.where(count > 1, count - 1, np.nan)
    variance = (np.where(known, values - mean, 0.0) ** 2).sum(axis=0) / freedom
    half = special.stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(variance / (freedom + 1))
    return Estimate(mean, mean - half, mean + half)


def ratio_interval(top: Floats, bottom: Floats) -> Estimate:
    """`mean(top) / mean(bottom)`, with the ratio estimator's first-order interval."""
    scale = mean_interval(bottom).mean
    scale = np.where(scale > 0, scale, np.nan)
    ratio = mean_interval(top).mean / scale
    _, low, high = mean_interval((top - ratio * bottom) / scale)
    return Estimate(ratio, ratio + low, ratio + high)


def paired(base: Floats, variant: Floats) -> dict[str, Any]:
    """Table columns for the difference within replicates, which are the first axis."""
    change = variant - base
    known = ~np.isnan(change)
    before, after = (np.where(known, values, np.nan) for values in (base, variant))
    difference, low, high = mean_interval(change)
    return {
        "base": mean_interval(before).mean,
        "value": mean_interval(after).mean,
        "difference": difference,
        "low": low,
        "high": high,
        "relative": ratio_interval(change, before).mean,
        "replicates_higher": (change > 0).sum(axis=0),
        "replicates": known.sum(axis=0),
    }
