"""The records by age that `record_ages` asks for, and the spawning biomass."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import numpy as np

from ...core.arrays import KG_PER_T, Floats, State
from ...spatial.fish.population import Biology, Population
from ..clock import Clock


def whole_ages(biology: Biology) -> Floats:
    """By row: its age in whole years."""
    return np.floor(biology.by_row([one.classes.age_years for one in biology.species]) + 1e-9)


class AgeRecorder:
    """Fills `spawning_biomass_t`, `numbers_at_age` and `catch_at_age` in a recorder's arrays."""

    def __init__(self, fish: Population, clock: Clock, arrays: State) -> None:
        self._fish = fish
        self._clock = clock
        self._arrays = arrays
        self._keeps_ages = "numbers_at_age" in arrays
        self._age_of = np.unique(whole_ages(fish.biology), return_inverse=True)[1]
        self._spawns: list[bool] = [bool(one.any()) for one in fish.biology.life.spawning.T]

    def start_year(self, numbers: Floats) -> None:
        """Record 1 January, from the `numbers` over (replicate, row)."""
        biology = self._fish.biology
        self._add_spawners(biology.by_substock(numbers * biology.spawning_kg), month=0)
        if self._keeps_ages:
            self._add_by_age("numbers_at_age", numbers)

    def end_month(self) -> None:
        """Record any spawning as the next month of this year starts."""
        month = self._clock.month_index + 1
        if month < 12 and self._spawns[month]:
            self._add_spawners(self._fish.spawning_kg, month)

    def counting_catch(self) -> AbstractContextManager[None]:
        """Count the fish that die within the block as caught."""
        return self._counting_catch() if self._keeps_ages else nullcontext()

    @contextmanager
    def _counting_catch(self) -> Iterator[None]:
        before = self._fish.numbers.sum(axis=2)
        yield
        # Cut cells are summed afresh from their patches, which can round upward.
        self._add_by_age("catch_at_age", np.maximum(before - self._fish.numbers.sum(axis=2), 0.0))

    def _add_spawners(self, spawning_kg: Floats, month: int) -> None:
        record = self._arrays["spawning_biomass_t"][:, self._clock.year_index]
        record += spawning_kg / KG_PER_T * self._fish.biology.life.spawning[:, month]

    def _add_by_age(self, name: str, by_row: Floats) -> None:
        record = self._arrays[name][:, self._clock.year_index]
        places: Any = (slice(None), self._fish.biology.substock_of, self._age_of)
        np.add.at(record, places, by_row)
