"""A month's fishing: rounds of trips in which all sectors compete under the rules."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..policies import Rules
from ..policies.enforcement import Takings, fish_within_limits, mark_used_up
from ..policies.rules import Allowances
from ..spatial.arrays import Floats, Ints, State
from ..spatial.compiled import kernel
from ..spatial.fish import harvest
from ..spatial.fish.harvest import Gears, Grounds
from ..spatial.fish.population import Population


class Fishers:
    """Anyone who fishes. Each method acts for all the replicates of the batch."""

    def start_month(self, fishing: "Fishing") -> None:
        """Called once the fish have moved."""

    def plan(self, fishing: "Fishing") -> None:
        """Add this round's effort to `fishing.grounds`."""
        raise NotImplementedError

    def land(self, fishing: "Fishing") -> None:
        """Take a share of this round's catch."""

    def end_month(self, fishing: "Fishing") -> None:
        """Called once the catch has been screened."""

    def state(self) -> State:
        """The arrays that last from month to month."""
        return {}


class Logbook(NamedTuple):
    """True totals. Replicate is the first axis."""

    landed_kg: Floats
    """This month, over (sector, species, area)."""
    dead_discards_kg: Floats
    """This month, over (sector, species)."""
    days: Floats
    """This month, over (sector, area). Anglers' are trips."""
    profit: Floats
    """This month, by sector."""
    killed_kg: Floats
    """This month, by substock: what the stock lost."""
    days_map: Floats
    """This year, over (sector, cell)."""
    landed_map_kg: Floats
    """This year, over (species, cell)."""


@kernel
def _book(grounds: Grounds, area: Ints, logbook: Logbook) -> None:
    for r in range(grounds.effort.shape[0]):
        for g in range(grounds.effort.shape[1]):
            for cell in range(area.size):
                if grounds.effort[r, g, cell] > 0.0:
                    days = grounds.days[r, g, cell] * grounds.cut[r, g, area[cell]]
                    logbook.days[r, g, area[cell]] += days
                    logbook.days_map[r, g, cell] += days
                    for s in range(grounds.killed_kg.shape[2]):
                        killed_kg = grounds.killed_kg[r, g, s, cell]
                        landed_kg = killed_kg * grounds.landed[r, g, s, cell]
                        logbook.landed_kg[r, g, s, area[cell]] += landed_kg
                        logbook.landed_map_kg[r, s, cell] += landed_kg
                        logbook.dead_discards_kg[r, g, s] += killed_kg - landed_kg


class Fishing:
    """Runs the rounds, and is what fishers look at while they plan and land."""

    def __init__(self, fish: Population, gears: Gears, area: Ints, rules: Rules) -> None:
        self.fish, self.gears, self.area, self.rules = fish, gears, area, rules
        replicates, sectors, areas = rules.used_up.shape
        species, cells = gears.qmax.shape[1], area.size
        self.grounds = Grounds.empty(gears, replicates, areas)
        by_area, by_species = (sectors, areas), (sectors, species, areas)
        self.logbook = Logbook(
            landed_kg=np.zeros((replicates, *by_species)),
            dead_discards_kg=np.zeros((replicates, sectors, species)),
            days=np.zeros((replicates, *by_area)),
            profit=np.zeros((replicates, sectors)),
            killed_kg=np.zeros(fish.eggs.shape[:2]),
            days_map=np.zeros((replicates, sectors, cells)),
            landed_map_kg=np.zeros((replicates, species, cells)),
        )
        self._takings = Takings(
            area,
            np.zeros((replicates, *by_species)),
            np.zeros((replicates, *by_area)),
            np.zeros(by_area),
            np.zeros((4, sectors)),
        )
        self._work = np.zeros((2, cells))
        self.date = 0
        """Months since January of year 0."""
        self.turn, self.turns = 0, 1

    @property
    def month(self) -> int:
        """From 0."""
        return self.date % 12

    def state(self) -> State:
        return self.logbook._asdict()

    def fish_month(
        self, fishers: Sequence[Fishers], date: int, turns: int, allowances: Allowances
    ) -> None:
        """Fish `turns` rounds, and take the catch from the stock."""
        self.date, self.turns = date, turns
        logbook, gears, grounds = self.logbook, self.gears, self.grounds
        for name, totals in logbook._asdict().items():
            if self.month == 0 or "_map" not in name:
                totals.fill(0.0)
        if not fishers:
            return
        harvest.stock_grounds(self.fish.numbers, gears, grounds)
        for sector in fishers:
            sector.start_month(self)
        for turn in range(turns):
            self.turn = turn
            mark_used_up(allowances, self.rules.used_up)
            for sector in fishers:
                sector.plan(self)
            fish_within_limits(gears, grounds, allowances, self.rules.used_up, self._takings)
            for sector in fishers:
                sector.land(self)
            _book(grounds, self.area, logbook)
            harvest.deplete(grounds)
        first_row = self.fish.biology.life.first_row
        harvest.remove_catch(
            self.fish.numbers, gears, grounds, first_row, logbook.killed_kg, self._work
        )
