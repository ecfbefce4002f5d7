"""Using a second core on a machine's first run, to compile the kernels that it will need last."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from ...abm import FisheryModel, World
from ...core.cache import cache_folder
from ...core.forking import can_fork, forked
from ...core.kernel_cache import calls_only_noted

_MONTHS = 13  # enough for every yearly step


@contextmanager
def compiling_ahead(world: World) -> Iterator[None]:
    """During the block, a copy of this process compiles a world's kernels into the cache.

    It goes from the last that a run calls to the first, so the run finds the later ones ready. It
    learns which they are from a run in which they do nothing, and so no user's code may see that.
    """
    with ExitStack() as cleanup:
        if can_fork() and cache_folder() and not world.user_code.classes:
            with suppress(OSError):
                cleanup.enter_context(forked(lambda: _compile(world)))
        yield


def _compile(world: World) -> None:
    warnings.simplefilter("ignore")
    # Its numbers are nonsense, and some check may refuse them.
    with calls_only_noted() as compilations, suppress(Exception):
        model = FisheryModel(world, collect=False)
        model.step()
        model.clock.months_run = 12 * (world.simulated_years.start - world.years.start)
        for _ in range(_MONTHS):
            model.step()
    for compile_one in reversed(compilations.values()):
        compile_one()
