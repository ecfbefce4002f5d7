"""Means over replicates, with 95% intervals by Student's t."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...core.arrays import Flags, Floats

CONFIDENCE = 0.95
_ROUNDING = 1e-6
"""A smaller share of a value is no effect. Maps are kept to seven digits, and solvers stop
early."""


class Interval(NamedTuple):
    """A mean with its interval. The bounds are NaN with fewer than two replicates."""

    mean: Any
    low: Any
    high: Any


def mean_interval(values: Floats) -> Interval:
    """The mean over the first axis, with its 95% interval by Student's t. NaN is left out."""
    known = ~np.isnan(values)
    count = known.sum(axis=0)
    mean = np.where(known, values, 0.0).sum(axis=0) / np.where(count > 0, count, np.nan)
    freedom = np.where(count > 1, count - 1, np.nan)
    variance = (np.where(known, values - mean, 0.0) ** 2).sum(axis=0) / freedom
    half = special.stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(variance / (freedom + 1))
    return Interval(mean, mean - half, mean + half)


def median_interval(values: Floats) -> Interval:
    """The median, between the order statistics that hold it with 95% confidence, or the ends."""
    ordered = np.sort(values)
    ranks = np.arange(values.size)
    outside = (special.bdtr(ranks, values.size, 0.5) <= (1 - CONFIDENCE) / 2).sum()
    k = max(int(outside) - 1, 0)
    return Interval(np.median(values), ordered[k], ordered[-1 - k])


def ratio_interval(top: Floats, bottom: Floats) -> Interval:
    """`mean(top) / mean(bottom)`, with the ratio estimator's first-order interval."""
    scale = mean_interval(bottom).mean
    scale = np.where(scale > 0, scale, np.nan)
    ratio = mean_interval(top).mean / scale
    _, low, high = mean_interval((top - ratio * bottom) / scale)
    return Interval(ratio, ratio + low, ratio + high)


def paired_changes(base: Floats, variant: Floats) -> Floats:
    """The variant less the base in each replicate. A difference within rounding is zero."""
    return np.where(np.isclose(variant, base, rtol=_ROUNDING, atol=0), 0.0, variant - base)


def paired(base: Floats, variant: Floats) -> dict[str, Any]:
    """Table columns for the mean difference within replicates, which are the first axis."""
    change = paired_changes(base, variant)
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


def holm_significant(difference: Floats, high: Floats, replicates: Floats) -> Flags:
    """Which of several paired differences are significant, at a family-wise error rate of 5%.

    By Holm's (1979) method, from each one's mean and the top of its own interval.
    """
    freedom = np.where(replicates > 1, replicates - 1, np.nan)
    error = (high - difference) / special.stdtrit(freedom, (1 + CONFIDENCE) / 2)
    t = np.abs(difference) / np.maximum(error, 1e-100)
    p_value = np.nan_to_num(2 * special.stdtr(freedom, -t), nan=1.0)
    order = np.argsort(p_value)
    clear = np.zeros(p_value.size, dtype=bool)
    passes = p_value[order] * np.arange(p_value.size, 0, -1) < 1 - CONFIDENCE
    clear[order] = np.logical_and.accumulate(passes)
    return clear
