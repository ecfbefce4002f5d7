"""What a user waits for, by the clock: starting up, a second worker, and a whole study."""

import tempfile
from collections.abc import Iterator
from functools import partial

from timing import (
    Effort,
    Figure,
    command,
    in_turns,
    median_ratio,
    python,
    scenario_file,
    settings_for,
    wall_seconds,
)

from fleetwake.app import run

_RUN = "from fleetwake.app import run; run('starter', replicates=1)"
_IMPORT = "import mesa, numba, xarray, pydantic, scipy.optimize, matplotlib.figure, h5netcdf"


def start(effort: Effort) -> Iterator[Figure]:
    """Whole commands in fresh processes, once the kernels are cached."""
    with tempfile.TemporaryDirectory() as folder:
        small = partial(command, "run", "starter", "--replicates", 1, "--out", folder)
        works = {"--help": partial(command, "--help")}
        if not effort.quick:
            small()
            works |= {
                "run starter, 1 replicate, with its report": small,
                "the same from Python, writing nothing": partial(python, _RUN),
                "importing the libraries alone": partial(python, _IMPORT),
            }
        times = in_turns(effort.rounds, *(partial(wall_seconds, w) for w in works.values()))
    for what, own in zip(works, times, strict=True):
        yield Figure(what, min(own), "s")


def workers(effort: Effort) -> Iterator[Figure]:
    """The time of `run` with one worker, over that with two."""
    runs = {
        "fleet.toml, 8 replicates": ("fleet", {"replicates": 8}),
        "fish.toml, 8 replicates": ("fish", {"replicates": 8}),
        "loop.toml": ("loop", {}),
        "loop.toml, 20 replicates": ("loop", {"replicates": 20}),
    }
    for what, (name, own) in runs.items():
        settings = own | settings_for(name, effort)
        work = partial(run, scenario_file(name), settings=settings, progress=False)
        work(replicates=2)
        one, two = in_turns(
            effort.rounds, *(partial(wall_seconds, partial(work, workers=n)) for n in (1, 2))
        )
        yield Figure(what, median_ratio(one, two), "times")


def study(effort: Effort) -> Iterator[Figure]:
    """`fleetwake reproduce spatial-mse` on one worker, once."""
    small = ("--only", 1, "--replicates", 2, "--set", "years=4") if effort.quick else ()
    with tempfile.TemporaryDirectory() as folder:
        line = ("reproduce", "spatial-mse", "--workers", 1, "--out", folder, *small)
        yield Figure("spatial-mse", wall_seconds(partial(command, *line)) / 60, "min")
