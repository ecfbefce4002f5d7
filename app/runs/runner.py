"""The one runner: scenarios go in, and their replicates' results come out.

Replicates are split into batches here and nowhere else. `batches` steps them, and `drawn_runs`
builds a world for each draw of `[uncertainty]`. To spread many scenarios over processes, give each
process a `Runner` of its own: see `workers`.
"""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import NamedTuple

import xarray as xr

from ...abm import World
from ...abm.build.footprint import footprint, require_memory
from ...abm.cell_size import warn_of_cell_size
from ...abm.records.results import results_dataset
from ...abm.records.variables import records_to_gather
from ...abm.scenario import Scenario
from ...abm.scenario.root import BASE
from ...abm.world import warn_of_lapsed_policies, warn_of_rescaled_gear
from ...core.arrays import State
from ...core.compiled import on_first_compile
from ...core.progress import Activity
from ..wording import counted
from .batches import Garbage, MonthlyHook, Stepper, try_months
from .compiling_ahead import compile_ahead
from .drawn_runs import DrawnBatch, DrawnRecords, DrawnResults, distinct_draws
from .drawn_workers import Keep, run_batches, run_on_cluster
from .workers import Task, require_at_least_one, worker_count

_BATCH_BYTES = 200e6
_PART_BYTES = 100e6  # less than a batch's, as every worker process holds a part of its own
_CLUSTER_BATCHES = 64  # enough to keep a cluster busy, where there are as many replicates
_PYTHON_US_PER_ROUND = 200.0


class _Batching(NamedTuple):
    """How replicates are shared out."""

    threads: int
    batch_size: int


class Runner:
    """Runs scenarios to their end. No argument here changes any result.

    Args:
        workers: the most threads to use; by default one for each core. A small run uses fewer.
            A long run with draws uses as many processes instead.
        batch_size: replicates that one model carries; by default as many as fit in 200 MB.
        progress: where to report stages and years done; by default nowhere.
        like: a scenario whose unfished stock, which is slow to settle, is reused wherever the fish
            are the same. By default it is that of the scenario last run. A world that reuses a
            stock does not repeat its warnings, so give this if they must not depend on the order.
        scheduler: a dask scheduler's address or `.json` file, to run the replicates on its workers.
            `workers` is then the most batches under way at once.
    """

    def __init__(
        self,
        workers: int | None = None,
        batch_size: int | None = None,
        progress: Activity | None = None,
        like: Scenario | None = None,
        scheduler: str | None = None,
    ) -> None:
        require_at_least_one(batch_size, "batch_size")
        self._workers = worker_count(workers)
        self._scheduler = scheduler
        self._most_on_cluster = workers
        self._batch_size = batch_size
        self._progress = progress or Activity()
        self._like = None if like is None else World(like)
        self._last: World | None = None
        self._garbage = Garbage()

    def run(
        self,
        scenario: Scenario,
        variant: str = BASE,
        *,
        replicates: Sequence[int] | None = None,
        last_year: int | None = None,
        each_month: MonthlyHook | None = None,
    ) -> xr.Dataset:
        """One scenario's results, labelled `variant`. The rest is as for `run_variants`."""
        (results,) = self.run_variants(
            {variant: scenario}, replicates=replicates, last_year=last_year, each_month=each_month
        )
        return results

    def run_variants(
        self,
        scenarios: Mapping[str, Scenario],
        *,
        replicates: Sequence[int] | None = None,
        last_year: int | None = None,
        each_month: MonthlyHook | None = None,
        label: str = "",
    ) -> list[xr.Dataset]:
        """The results of a base and its variants, which branch from it as late as they can.

        Args:
            scenarios: by name, with the base first. All must have the same years and seed.
            replicates: the numbers of those to run; by default all that the base asks for.
            last_year: a calendar year to stop after, if that comes before the scenario's last.
            each_month: called with the model after every month.
            label: words to add to the progress message.
        """
        base = next(iter(scenarios.values()))
        wanted = range(base.replicates) if replicates is None else replicates
        years = sum(last_year is None or year <= last_year for year in base.all_years)
        if not label:
            self._progress.stage("Building the sea grid and the unfished stock")
        compiled: list[bool] = []
        with on_first_compile(lambda: compiled.append(True)):
            worlds, batching = self._prepare(scenarios, len(wanted))
        if len(worlds) > 1:
            warn_of_cell_size(worlds)
        # If even the unfished stock needed compiling, the cache is empty.
        if compiled and self._scheduler is None:
            compile_ahead(list(worlds.values()), self._workers)
        numbers = list(wanted)  # only now is it known to fit in memory
        stepper = Stepper(12 * years, self._garbage, each_month, self._progress.advance)
        task = f"Simulating {counted(len(numbers), 'replicate')} of {counted(years, 'year')}"
        if branches := stepper.branches(worlds):
            task += f", with {counted(len(branches), 'variant')}"
        branch_years = sum(years - month // 12 for month, _ in branches)
        self._progress.stage(task + label, len(numbers) * (years + branch_years))
        if self._scheduler is not None and self._batch_size is None:
            size = min(batching.batch_size, math.ceil(len(numbers) / _CLUSTER_BATCHES))
            batching = batching._replace(batch_size=size)
        if any(scenario.uncertainty for scenario in scenarios.values()):
            workers = 1 if each_month else self._workers  # a hook must see the models here
            return self._run_drawn(worlds, numbers, batching, stepper, workers)
        return self._run_alike(worlds, numbers, batching, stepper)

    def run_in_parts(self, scenario: Scenario) -> Iterator[xr.Dataset]:
        """A scenario's results, a few replicates at a time, for a caller that only sums them up."""
        numbers = range(scenario.replicates)
        size = _replicates_that_fit(scenario, _PART_BYTES)
        for first in numbers[::size]:
            yield self.run(scenario, replicates=numbers[first : first + size])

    def check(self, scenarios: Mapping[str, Scenario], months: int = 0) -> dict[str, World]:
        """Do all that `run_variants` does before the first month, and return the worlds.

        Args:
            scenarios: by name, with the base first.
            months: how many months of one replicate of each to try as well.
        """
        base = next(iter(scenarios.values()))
        worlds, _ = self._prepare(scenarios, base.replicates)
        warn_of_cell_size(worlds)
        if any(scenario.uncertainty for scenario in scenarios.values()):
            distinct_draws(scenarios, range(base.replicates))
        try_months(worlds, months)
        return worlds

    def world(self, scenario: Scenario) -> World:
        """A scenario's world, to describe it. Running that scenario next does not build another."""
        world = self._last
        if world is None or world.scenario is not scenario:
            world = self._last = World(scenario, like=self._like or world)
        return world

    def _prepare(
        self, scenarios: Mapping[str, Scenario], count: int
    ) -> tuple[dict[str, World], _Batching]:
        """Build the worlds and share out `count` replicates, unless they cannot fit in memory."""
        largest = max(scenarios.values(), key=lambda scenario: sum(footprint(scenario)))
        batching = _share_out(largest, count, self._workers, self._batch_size)
        models_per_thread = min(len(scenarios), 2)  # the base, and one branch at a time
        running = batching.threads * batching.batch_size * models_per_thread
        require_memory(largest, kept=count * len(scenarios), running=running)

        base_name, *variant_names = scenarios
        base = self.world(scenarios[base_name])
        variants = {name: World(scenarios[name], like=base) for name in variant_names}
        for variant in variants.values():
            warn_of_rescaled_gear(base, variant)
            warn_of_lapsed_policies(base, variant)
        worlds = {base_name: base} | variants
        for world in worlds.values():
            _ = world.biology.unfished  # computed once, before the threads all ask for it

        if self._batch_size is None and batching.threads > 1:
            useful = max(_useful_threads(world, count) for world in worlds.values())
            batching = _share_out(largest, count, min(batching.threads, useful), None)
        return worlds, batching

    def _run_alike(
        self, worlds: dict[str, World], numbers: list[int], batching: _Batching, stepper: Stepper
    ) -> list[xr.Dataset]:
        """Run replicates that all have the same parameters."""
        records = {
            name: records_to_gather(world, len(numbers), len(worlds))
            for name, world in worlds.items()
        }

        def keep(rows: slice | list[int], variant: str, arrays: State) -> None:
            for name, array in arrays.items():
                records[variant][name][rows] = array

        def run_batch(first: int) -> None:
            rows = slice(first, first + batching.batch_size)
            stepper.run(worlds, numbers[rows], functools.partial(keep, rows))

        def keep_batch(batch: DrawnBatch, finished: dict[str, DrawnRecords]) -> None:
            for variant, own in finished.items():
                keep(batch.rows, variant, own.arrays)

        firsts = range(0, len(numbers), batching.batch_size)
        if self._scheduler is None:
            _on_threads(run_batch, firsts, batching.threads, stepper)
        else:
            rows = [range(len(numbers))[first : first + batching.batch_size] for first in firsts]
            batches = [DrawnBatch(list(own), [numbers[k] for k in own], {}) for own in rows]
            self._on_cluster(worlds, batches, stepper, keep_batch)
        return [
            results_dataset(world, records[name], numbers, name, stepper.months // 12)
            for name, world in worlds.items()
        ]

    def _run_drawn(
        self,
        worlds: dict[str, World],
        numbers: list[int],
        batching: _Batching,
        stepper: Stepper,
        workers: int,
    ) -> list[xr.Dataset]:
        """Run replicates that each draw their parameters. `worlds` have the written values."""
        results = DrawnResults(worlds, numbers)
        batches = results.batches(batching.batch_size)
        if self._scheduler is None:
            run_batches(worlds, batches, stepper, workers, results.add)
        else:
            self._on_cluster(worlds, batches, stepper, results.add)
        return results.datasets(stepper.months // 12)

    def _on_cluster(
        self, worlds: dict[str, World], batches: list[DrawnBatch], stepper: Stepper, keep: Keep
    ) -> None:
        assert self._scheduler is not None
        most = self._most_on_cluster
        run_on_cluster(worlds, batches, stepper, keep, self._scheduler, most, self._progress)


def _on_threads(
    function: Callable[[Task], None], tasks: Sequence[Task], threads: int, stepper: Stepper
) -> None:
    with ThreadPoolExecutor(threads) as pool:
        futures = [pool.submit(function, task) for task in tasks]
        try:
            for future in wait(futures, return_when=FIRST_EXCEPTION).done:
                future.result()
        finally:  # after an error or Ctrl-C, the other batches stop at the end of their month
            stepper.stop.set()
            pool.shutdown(cancel_futures=True)


def without_maps(scenario: Scenario) -> Scenario:
    """The scenario with its maps and trips unrecorded, which saves most of the results' memory."""
    unrecorded = {"record_maps": False, "record_monthly_maps": False, "record_trips": False}
    return scenario.model_copy(update=unrecorded)


def _replicates_that_fit(scenario: Scenario, limit_bytes: float) -> int:
    size = footprint(scenario)
    return max(int(limit_bytes / (size.running + size.kept)), 1)


def _share_out(scenario: Scenario, count: int, threads: int, batch_size: int | None) -> _Batching:
    """Without a `batch_size`, every thread gets the same number of batches, and as few as fit."""
    if batch_size is None:
        most_at_once = threads * _replicates_that_fit(scenario, _BATCH_BYTES)
        batches = threads * math.ceil(count / most_at_once)
        batch_size = math.ceil(count / batches)
    batch_size = min(batch_size, count)
    return _Batching(threads=min(threads, math.ceil(count / batch_size)), batch_size=batch_size)


def _useful_threads(world: World, count: int) -> int:
    """Threads take turns at a month's Python, so each needs enough kernel work to outweigh it."""
    biology = world.biology
    cells = world.geography.sea.size
    trips = world.register.parameters.habits["trips"]
    rounds = int(trips.max(initial=1))
    fished_cells = cells * len(biology.species) * rounds * (len(world.pooled) + len(world.anglers))
    # Rough costs in microseconds: 0.001 for a class in a cell, 0.15 to fish a cell, 1 for a trip.
    month_us = 1e-3 * cells * (biology.rows + int(biology.flows.steps.sum())) + 0.15 * fished_cells
    month_us += int(trips[world.register.boats["sector"]].sum())
    python_us = _PYTHON_US_PER_ROUND * (2 + rounds)
    return max(int(count * month_us / python_us), 1)
