"""The seed and the replicates of a model, from what Mesa's manual and tools give it."""

import warnings
from collections.abc import Iterable
from typing import Any, cast

import numpy as np

from ...core.errors import InputError, ScenarioWarning
from ..mesa_callers import batch_run_iteration
from ..scenario.root import LARGEST_SEED


def seeded_settings(settings: dict[str, Any], rng: Any, scenario: Any) -> dict[str, Any]:
    """Dotted keys, with `seed` as a whole number if any seed is given.

    Args:
        settings: dotted scenario keys.
        rng: anything that `numpy.random.default_rng` takes, or None.
        scenario: a `Scenario` of Mesa 3.5, whose parameters are taken as dotted keys; or None.
    """
    if scenario is not None:
        if not hasattr(scenario, "rng"):
            raise InputError("is for Mesa's own class. Give the fishery as `case`.", "scenario")
        own = {key: value for key, value in vars(scenario).items() if key != "rng"}
        settings = own | settings
        rng = scenario.rng if rng is None else rng
    settings = dict(settings)
    seed = settings.pop("seed", None)
    if rng is not None:
        seed = _whole_seed(rng)
    elif isinstance(seed, str):
        seed = _whole_seed(seed)
    return settings if seed is None else settings | {"seed": seed}


def _whole_seed(rng: Any) -> int:
    if isinstance(rng, str) and rng.strip().isdecimal():  # from a text box of SolaraViz
        return _whole_seed(int(rng))
    if isinstance(rng, int | np.integer) and 0 <= rng <= LARGEST_SEED:
        return int(rng)
    try:
        return int(np.random.default_rng(cast(Any, rng)).integers(LARGEST_SEED))
    except (TypeError, ValueError):
        raise InputError(
            f"{rng!r} is not a seed. Give a whole number from 0 up, or a NumPy Generator.", "rng"
        ) from None


def replicate_numbers(replicates: int | Iterable[int], *, has_rng: bool) -> list[int]:
    """The replicates that a model carries. Each iteration of `batch_run` takes the next ones.

    Args:
        replicates: how many, or their numbers.
        has_rng: whether the model has a seed of its own, which is then what varies.
    """
    iteration = 0 if has_rng else batch_run_iteration()
    if not isinstance(replicates, Iterable):
        replicates = range(iteration * replicates, (iteration + 1) * replicates)
    elif iteration:
        warnings.warn(
            "replicates: are given by number, so every iteration of batch_run repeats the first. "
            "Give a count, or leave out iterations.",
            ScenarioWarning,
            stacklevel=3,
        )
    numbers = [int(number) for number in replicates]
    if not numbers or min(numbers) < 0:
        raise InputError("give a count of at least 1, or numbers from 0 up.", "replicates")
    return numbers
