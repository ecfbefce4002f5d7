"""Harvest rates and catchability from genetic tags (Buckworth 2004)."""

import numpy as np
from numpy.typing import ArrayLike

from ..spatial.arrays import Floats


def tag_harvest_rate(recaptured: ArrayLike, released: ArrayLike, screened_share: float) -> Floats:
    """The year's harvest rate, `recaptured / (released screened_share)`.

    It is unbiased if tagged fish mix fully with the rest. By chance it can exceed one.
    """
    return np.asarray(recaptured) / (np.asarray(released) * screened_share)


def track_catchability(
    catchability: Floats,
    harvest_rate: Floats,
    effective_tags: Floats,
    effort_days: Floats,
    yearly_change_cv: float = 0.2,
) -> Floats:
    """Update catchability Q (per day; NaN while unknown) with a year's tag estimate X.

    The observation is `q = -ln(1 - X) / E`, with X kept half a tag from 0 and 1, and variance
    `X / ((1 - X) n E^2)` for n effective tags (released times the share screened). It is weighed
    against a variance of `(cv Q)^2`. The first observation sets Q; a year without effort leaves it.
    """
    rate = np.clip(harvest_rate, 0.5 / effective_tags, 1.0 - 0.5 / effective_tags)
    fished = effort_days > 0
    days = np.where(fished, effort_days, 1.0)
    observed = -np.log1p(-rate) / days
    observed_variance = rate / ((1.0 - rate) * effective_tags * days**2)
    change_variance = (yearly_change_cv * catchability) ** 2
    gain = change_variance / (change_variance + observed_variance)
    updated = catchability + gain * (observed - catchability)
    return np.where(fished, np.where(np.isnan(catchability), observed, updated), catchability)
