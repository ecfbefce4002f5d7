"""The price of fish: by date, port and size, and falling with the month's landings."""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, State
from ...core.compiled import inlined, kernel
from ...core.state import Stateful
from ...spatial.fish.harvest import Gears, Grounds, fill_pools
from ...spatial.fish.patches import Patchwork

PRICE_MEMORY = 0.5
"""The weight of earlier months, against the last one, in the price that fishers expect."""


class PriceList(NamedTuple):
    """What a scenario says about prices. All but the first two are factors on `per_kg`."""

    per_kg: Floats
    """Over (sector, species)."""
    commercial: Flags
    """By sector: whose landings reach the market."""
    by_month: Floats
    """Over (month of the run, species)."""
    by_port: Floats
    """Over (port, species)."""
    by_row: Floats
    """The factor for size, for each row of the population."""
    unfished_grade: Floats
    """The mean of `by_row` in the catch, over (sector, species, cell); one cell if it is all 1."""
    flexibility: Floats
    """By species: f in the factor `exp(f (1 - landings / reference_kg))`."""
    reference_kg: Floats
    """By species: the month's landings at which the listed price holds."""


@inlined
def grade_at(grade: Floats, r: int, g: int, s: int, cell: int) -> float:
    """A value of `Market.grade`, which has one cell for all when size does not affect price."""
    return grade[r, g, s, min(cell, grade.shape[3] - 1)]


@inlined
def _graded_and_plain_kg(
    gears: Gears, grounds: Grounds, graded_kg: Floats, caught: bool, at: tuple[int, int, int, int]
) -> tuple[float, float]:
    """The kg that a gear could keep in one place, with and without the factors for size.

    They are of the fish left there or, if `caught`, of the round's catch. Only their ratio is used.
    """
    r, g, s, cell = at
    graded = plain = 0.0
    for p in range(gears.first_pool[s], gears.first_pool[s + 1]):
        if gears.keepable[p, g] > 0.0:
            left = gears.keepable[p, g] * (1.0 - grounds.taken[r, p, cell])
            taking = grounds.taking[r, p, cell]
            if caught and 0.0 < taking < 1.0:
                left *= taking / -math.log1p(-taking)  # its mean through the round
            graded += left * graded_kg[r, p, cell]
            plain += left * grounds.pool_kg[r, p, cell]
    return graded, plain


class _GradedStock(NamedTuple):
    """The biomass of each pool, with each fish weighted by the price factor for its size."""

    by_cell: Floats
    by_patch: Floats


@kernel
def _grade(
    gears: Gears,
    grounds: Grounds,
    patchwork: Patchwork,
    graded_kg: _GradedStock,
    caught: bool,
    out: Floats,
) -> None:
    """The mean factor for size in each cell; in a split one, over the patches open to the gear."""
    cut_cells = patchwork.patches.cell
    first_patch = patchwork.patches.first
    for r in range(out.shape[0]):
        for g in range(out.shape[1]):
            for s in range(out.shape[2]):
                k = 0  # the next of the cut cells, which are in rising order
                for cell in range(out.shape[3]):
                    if k < cut_cells.size and cut_cells[k] < cell:
                        k += 1
                    if caught and grounds.effort[r, g, cell] == 0.0:
                        continue
                    graded, plain = _graded_and_plain_kg(
                        gears, grounds, graded_kg.by_cell, caught, (r, g, s, cell)
                    )
                    if k < cut_cells.size and cut_cells[k] == cell and patchwork.split[r, k]:
                        graded = plain = 0.0
                        for p in range(first_patch[k], first_patch[k + 1]):
                            if patchwork.open[r, g, p]:
                                patch_graded, patch_plain = _graded_and_plain_kg(
                                    gears,
                                    patchwork.grounds,
                                    graded_kg.by_patch,
                                    caught,
                                    (r, g, s, p),
                                )
                                graded += patch_graded
                                plain += patch_plain
                    if plain > 0.0:
                        out[r, g, s, cell] = graded / plain


class Market(Stateful):
    """Fishers plan on the price that recent months lead them to expect, and are paid this one's."""

    def __init__(self, prices: PriceList, grounds: Grounds, patchwork: Patchwork) -> None:
        replicates = len(grounds.effort)
        self.prices = prices
        self.demand = np.ones((replicates, prices.per_kg.shape[1]))
        """The factor on price that the last month's landings set, over (replicate, species)."""
        self.expected_demand = self.demand.copy()
        self.listed = prices.per_kg
        """This month's prices before demand, port and size, over (sector, species)."""
        self.expected = np.tile(self.listed, (replicates, 1, 1))
        """The listed prices times the expected demand, over (replicate, sector, species)."""
        self.grade = np.tile(prices.unfished_grade, (replicates, 1, 1, 1))
        """The factor for the size of the fish there, over (replicate, sector, species, cell)."""
        self.landed_grade = self.grade.copy()
        """That factor in the sector's latest catch from each cell, which all its vessels hear
        of."""
        self._size_matters = bool((prices.by_row != 1).any())
        self.use_pools(grounds, patchwork)

    def use_pools(self, grounds: Grounds, patchwork: Patchwork) -> None:
        """Fit the scratch arrays to the pools, which change with the size limits."""
        self._patchwork = patchwork
        self._graded_kg = _GradedStock(
            by_cell=np.zeros(grounds.pool_kg.shape),
            by_patch=np.zeros(patchwork.grounds.pool_kg.shape),
        )

    def state(self) -> State:
        return {
            "demand": self.demand,
            "expected_demand": self.expected_demand,
            "landed_grade": self.landed_grade,
        }

    def open(self, months_run: int, numbers: Floats, gears: Gears, grounds: Grounds) -> None:
        """Start a month: set its listed prices, and weigh the stock by its price for size."""
        self.listed = self.prices.per_kg * self.prices.by_month[months_run]
        self.expected = self.listed * self.expected_demand[:, None, :]
        if self._size_matters:
            graded_kg = gears.weight_kg * self.prices.by_row
            graded = gears._replace(pool_weight_kg=gears.pool_share * graded_kg)
            cells = grounds._replace(pool_kg=self._graded_kg.by_cell)
            patches = self._patchwork.grounds._replace(pool_kg=self._graded_kg.by_patch)
            fill_pools(numbers, graded, cells)
            fill_pools(self._patchwork.numbers, graded, patches)

    def grade_stock(self, gears: Gears, grounds: Grounds) -> None:
        """Update `grade`, before a round."""
        if self._size_matters:
            _grade(gears, grounds, self._patchwork, self._graded_kg, False, self.grade)

    def grade_catch(self, gears: Gears, grounds: Grounds) -> None:
        """Update `landed_grade`, after a round."""
        if self._size_matters:
            _grade(gears, grounds, self._patchwork, self._graded_kg, True, self.landed_grade)

    def clear(self, landed_kg: Floats) -> None:
        """Set `demand` from the month's landings, over (replicate, sector, species, area)."""
        prices = self.prices
        if prices.flexibility.any():
            by_sector_kg = landed_kg.sum(axis=3)
            sold_kg = np.where(prices.commercial[:, None], by_sector_kg, 0.0).sum(axis=1)
            self.demand[:] = np.exp(prices.flexibility * (1 - sold_kg / prices.reference_kg))
            self.expected_demand += (1 - PRICE_MEMORY) * (self.demand - self.expected_demand)
