"""Sharing the compiling between cores, on a machine's first run."""

import signal
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from ...abm import FisheryModel, World
from ...core.cache import cache_folder
from ...core.forking import share_between_copies
from ...core.kernel_cache import calls_only_noted

_MONTHS = 13  # enough for every yearly step
_MOST_WORLDS = 6
_MOST_PROCESSES = 4  # the largest kernel takes a fifth of the time, so more would gain little
_MOST_SECONDS_LOOKING = 20


def compile_ahead(worlds: Sequence[World], workers: int) -> None:
    """Have copies of this process compile the kernels that some worlds call, into the cache.

    Each copy learns which they are from a run in which they do nothing, and so no user's code may
    see that. The real run compiles any that this misses.
    """
    worlds = worlds[:_MOST_WORLDS]
    if workers < 2 or not cache_folder() or any(world.user_code.classes for world in worlds):
        return

    def compile_some(numbers: Iterator[int]) -> None:
        compilations = _compilations(worlds)
        for number in numbers:
            if number >= len(compilations):
                return
            compilations[number]()

    share_between_copies(compile_some, min(workers, _MOST_PROCESSES))


def _compilations(worlds: Sequence[World]) -> list[Callable[[], object]]:
    """A function to compile each kernel, in the order of their first calls. Only for a copy."""
    warnings.simplefilter("ignore")
    # The numbers are nonsense, so some check may refuse them, or some search never end.
    signal.alarm(_MOST_SECONDS_LOOKING)
    with calls_only_noted() as compilations:
        for world in worlds:
            with suppress(Exception):
                # One replicate alone would first build the world of its own draw.
                model = FisheryModel(world, 2, collect=False)
                model.step()
                model.clock.months_run = 12 * (world.simulated_years.start - world.years.start)
                for _ in range(_MONTHS):
                    model.step()
    signal.alarm(0)
    return list(compilations.values())
