"""Running replicates that draw their parameters: a world for each draw, built in its turn."""

import copy
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...abm import World
from ...abm.records.drawn_values import with_draws
from ...abm.records.results import reference_values, results_dataset, shared_layout
from ...abm.records.variables import records_to_gather
from ...abm.scenario import Scenario
from ...abm.scenario.draws import Values, drawn_values, naming_draw, with_draw
from ...abm.world import warn_of_rescaled_gear
from ...core.arrays import State
from ...core.errors import InputError
from ..wording import counted
from .batches import Stepper

_FIGURES = re.compile(r"(?<![\w.])\d[\d,]*(\.\d+)?(e[+-]?\d+)?")


class DrawnBatch(NamedTuple):
    """Replicates that have the same draw."""

    rows: list[int]
    """Their places in the results."""
    numbers: list[int]
    values: dict[str, Values]
    """The draw, in each variant. It is empty if no variant has `[uncertainty]`."""


class DrawnRecords(NamedTuple):
    """What is kept of one variant of a batch, once its world is dropped."""

    arrays: State
    reference: State
    notices: list[str]
    user_code: dict[str, str]


class DrawnWorlds:
    """Builds the worlds of each draw, from those of the written values.

    Args:
        written: the worlds of a base and its variants by name, with the base first.
    """

    def __init__(self, written: Mapping[str, World]) -> None:
        self._written = written
        self._layouts = {name: shared_layout(world) for name, world in written.items()}

    def build(self, values: Mapping[str, Values], which: str) -> dict[str, World]:
        """Each variant's world under one draw, which errors call `which`."""
        worlds: dict[str, World] = {}
        for name, written in self._written.items():
            base = next(iter(worlds.values()), None)
            with naming_draw(which, values[name]):
                scenario = with_draw(written.scenario, values[name])
                like = base if base and base.has_fish_of(scenario) else written
                worlds[name] = World(scenario, like, quiet=True)
                self._require_same_layout(name, worlds[name])
            if base:
                warn_of_rescaled_gear(base, worlds[name])
        return worlds

    def run(self, batch: DrawnBatch, stepper: Stepper) -> dict[str, DrawnRecords]:
        """Build a batch's worlds, and run it."""
        worlds = self._written
        if batch.values:
            worlds = self.build(batch.values, f"replicate {batch.numbers[0]}")
        arrays: dict[str, State] = {}
        stepper.run(worlds, batch.numbers, arrays.__setitem__)
        return {
            name: DrawnRecords(
                arrays=arrays[name],
                reference=reference_values(world, batch.numbers),
                notices=world.notices,
                user_code=world.user_code.sources,
            )
            for name, world in worlds.items()
        }

    def _require_same_layout(self, name: str, world: World) -> None:
        own = shared_layout(world)
        for label, written in self._layouts[name].items():
            is_float = np.asarray(written).dtype.kind == "f"
            if not np.array_equal(own[label], written, equal_nan=is_float):
                raise InputError(
                    f"a draw changes {label!r} in the results, whose labels and maps are the same "
                    "for all replicates. Compare such values as variants.",
                    "uncertainty",
                    world.scenario.file,
                )


class DrawnResults:
    """The draws of some replicates, and their results as each batch comes in.

    Every draw is checked against the schema here, before any is run.

    Args:
        written: the worlds of a base and its variants by name, with the base first.
        numbers: the replicates.
    """

    def __init__(self, written: Mapping[str, World], numbers: Sequence[int]) -> None:
        self._written = written
        self._numbers = list(numbers)
        scenarios = {name: world.scenario for name, world in written.items()}
        self._draws = distinct_draws(scenarios, numbers)
        self._records = {
            name: records_to_gather(one, len(numbers), len(written))
            for name, one in written.items()
        }
        self._reference: dict[str, dict[int, State]] = {name: {} for name in written}
        self._notices: dict[str, dict[int, list[str]]] = {name: {} for name in written}
        self._user_code: dict[str, str] = {}

    def batches(self, batch_size: int) -> list[DrawnBatch]:
        """The replicates, in batches that each have one draw."""
        return [
            draw._replace(
                rows=draw.rows[first : first + batch_size],
                numbers=draw.numbers[first : first + batch_size],
            )
            for draw in self._draws
            for first in range(0, len(draw.rows), batch_size)
        ]

    def add(self, batch: DrawnBatch, records: Mapping[str, DrawnRecords]) -> None:
        """Keep a batch's results."""
        for name, own in records.items():
            for variable, array in own.arrays.items():
                self._records[name][variable][batch.rows] = array
            for k, row in enumerate(batch.rows):
                self._reference[name][row] = {key: one[k] for key, one in own.reference.items()}
                self._notices[name][row] = own.notices
            self._user_code |= own.user_code

    def datasets(self, years: int) -> list[xr.Dataset]:
        """Each variant's results. The warnings of the drawn worlds are raised now, once each."""
        keys = [key for world in self._written.values() for key in world.scenario.uncertain_keys]
        rows = range(len(self._numbers))
        values = {row: draw.values for draw in self._draws for row in draw.rows}
        given = [notice for world in self._written.values() for notice in world.notices]
        datasets = []
        for name, written in self._written.items():
            world = copy.copy(written)
            new = new_notices(written.notices, [self._notices[name][row] for row in rows])
            world.notices = [*written.notices, *new]
            world.raise_notices(given)
            given += world.notices
            world.user_code = copy.copy(written.user_code)
            world.user_code.sources = written.user_code.sources | dict(
                sorted(self._user_code.items())
            )
            by_row = self._reference[name]
            reference = {key: np.array([by_row[row][key] for row in rows]) for key in by_row[0]}
            results = results_dataset(
                world, self._records[name], self._numbers, name, years, reference
            )
            drawn = [values[row][name] for row in rows]
            datasets.append(with_draws(results, list(dict.fromkeys(keys)), drawn))
        return datasets


def distinct_draws(scenarios: Mapping[str, Scenario], numbers: Sequence[int]) -> list[DrawnBatch]:
    """The replicates that have each different draw. One that the schema refuses is an error."""
    by_variant = {name: drawn_values(scenario, numbers) for name, scenario in scenarios.items()}
    draws: dict[str, DrawnBatch] = {}
    for row, number in enumerate(numbers):
        values = {name: own[row] for name, own in by_variant.items()}
        draw = draws.setdefault(repr(values), DrawnBatch(rows=[], numbers=[], values=values))
        if not draw.rows:
            for name, scenario in scenarios.items():
                with naming_draw(f"replicate {number}", values[name]):
                    with_draw(scenario, values[name])
        draw.rows.append(row)
        draw.numbers.append(number)
    return list(draws.values())


def new_notices(
    given: Sequence[str], by_draw: Sequence[Sequence[str]], noun: str = "replicate"
) -> Iterator[str]:
    """The warnings that only draws raised. Those that differ only in their figures count as one."""
    known = set(map(_wording, given))
    alike: dict[str, list[str]] = {}
    for notices in by_draw:
        for wording, notice in {_wording(notice): notice for notice in notices}.items():
            if wording not in known:
                alike.setdefault(wording, []).append(notice)
    for first, *others in alike.values():
        figures = "; the figures are the first's" if set(others) - {first} else ""
        yield f"{first} (In {1 + len(others):,} of {counted(len(by_draw), noun)}{figures}.)"


def _wording(notice: str) -> str:
    return _FIGURES.sub("#", notice)
