"""Running one configuration. Local and distant workers run this same code."""

import functools
import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...abm import load_scenario
from ...abm.scenario import Scenario
from ...abm.scenario.root import BASE
from ...core.arrays import Floats
from ...core.errors import InputError, ScenarioWarning
from ..runs.runner import Runner, without_maps
from ..runs.workers import DIED, LocalPool, Pool, as_finished
from .measuring import measured


class Job(NamedTuple):
    """What all of an experiment's configurations share."""

    digest: str
    """A hash of the scenario and its files."""
    measures: list[str]
    from_year: int | None


class Configuration(NamedTuple):
    """One run of an experiment: the scenario with some keys set."""

    number: int
    variant: str
    settings: dict[str, Any]
    seed: int
    replicates: int

    def scenario(self, folder: Path) -> Scenario:
        common = {"seed": self.seed, "replicates": self.replicates}
        return load_scenario(folder, self.settings | common, self.variant)


class Measured(NamedTuple):
    """What came of running one configuration."""

    number: int
    values: Floats | None
    """Over (replicate, measure), or None if the run failed."""
    message: str
    """Its warnings, or why it failed."""


def attempt(folder: Path, configuration: Configuration, job: Job) -> Measured:
    """Run a configuration of the scenario in `folder`. A fault is returned, and not raised."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ScenarioWarning)  # they are kept with the results
            return _run(folder, job, configuration)
    except Exception as error:
        return Measured(configuration.number, None, fault_text(error, folder))


def fault_text(error: BaseException, folder: Path) -> str:
    """A fault without the path of the copy, which differs from worker to worker."""
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    if isinstance(error, InputError) and error.file:
        text = text.replace(f"{error.file}: ", "")
    for path in (folder.resolve(), folder):
        text = text.replace(f"{path}{os.sep}", "").replace(str(path), "the scenario's folder")
    return text


def local_pool(folder: Path, job: Job, workers: int) -> LocalPool:
    """Processes on this machine. The base runs in this one, so that kernels compile only once."""

    def is_base(configuration: Configuration) -> bool:
        return configuration.variant == BASE and not configuration.settings

    return LocalPool(functools.partial(attempt, folder, job=job), workers, run_here=is_base)


def outcomes(pool: Pool, configurations: Iterable[Configuration]) -> Iterator[list[Measured]]:
    """Run configurations as `workers.as_finished` does. One that kills its worker fails alone."""
    return as_finished(pool, configurations, lambda one: Measured(one.number, None, DIED))


def _run(folder: Path, job: Job, configuration: Configuration) -> Measured:
    scenario = without_maps(configuration.scenario(folder))
    runner = _runner(folder, job.digest, configuration.variant) or Runner(workers=1)
    world = runner.world(scenario)
    values = []
    notices: dict[str, None] = {}
    for results in runner.run_in_parts(scenario):
        values.append(measured(world, results, job.measures, job.from_year))
        notices |= dict.fromkeys(results.attrs["warnings"].splitlines())
    return Measured(configuration.number, np.concatenate(values), "\n".join(notices))


@functools.lru_cache(maxsize=2)
def _runner(folder: Path, digest: str, variant: str) -> Runner | None:
    """A runner that reuses the unvaried scenario's unfished stock.

    `digest` is only part of the cache's key: a folder may be reused for other inputs.
    """
    try:
        return Runner(workers=1, like=without_maps(load_scenario(folder, variant=variant)))
    except InputError:
        return None  # the varied keys may mend the scenario
