"""Harvest: all gears in a cell compete for the same fish, whatever order they are listed in.

A gear can reach the share v of a class, its vulnerability. Where gears differ, those shares nest:
the fish that a less effective gear can reach are among those that a better one can. That sorts a
species into *pools*, each exposed to one set of gears. Pools are fished down trip by trip, and the
classes lose their part of each pool once, at the month's end. With one gear there is one pool, and
each class loses `U v` (Buckworth 2004).
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..compiled import inlined, kernel
from .population import Biology

_TOLERANCE = 1e-10
_MAX_ITERATIONS = 500


class Gears(NamedTuple):
    """Catch rates are `qmax B / (1 + h B)` kg per unit of effort, with B in kg."""

    qmax: Floats
    """Over (gear, species); zero for a species that the gear does not catch."""
    handling: Floats
    shortcut: Flags
    """By gear: hold the handling term at its value for the start of the month."""
    release_mortality: Floats
    """Over (gear, species): the share of fish let go that dies."""
    packing: Floats
    """By cell: the mean cell's area over this one's, since catch rates follow density."""
    first_pool: Ints
    """Of each species, with the number of pools at the end."""
    exposed: Flags
    """Over (pool, gear)."""
    pool_share: Floats
    """Over (pool, row)."""
    weight_kg: Floats


class Grounds(NamedTuple):
    """The fish on offer this month, and one round of trips on them. Replicate comes first."""

    pool_kg: Floats
    """Over (pool, cell), at the start of the month."""
    taken: Floats
    """The share of `pool_kg` killed in earlier rounds."""
    taking: Floats
    """The share of what is left that this round kills."""
    effort: Floats
    """Over (gear, cell), as planned, weighted by fishing power and luck."""
    days: Floats
    """The same effort as a logbook counts it."""
    cut: Floats
    """Over (gear, area): the share of planned effort that the rules allow."""
    may_keep: Floats
    """Over (gear, species, area): the share of its catch that a gear keeps under the rules."""
    bagged: Floats
    """Over (gear, species, cell): the share of hooked fish that fits within a bag limit."""
    lethal: Floats
    """The share of hooked fish that dies."""
    landed: Floats
    """The share of killed fish that is kept."""
    killed_kg: Floats
    """By this round; meaningful only where there is effort."""
    richness: Floats
    """Density where a gear may fish, over the cell's. It has one cell if no closure cuts any."""

    @classmethod
    def empty(cls, gears: Gears, replicates: int, areas: int, patched: bool = False) -> "Grounds":
        (count, species), cells = gears.qmax.shape, gears.packing.size
        by_pool, by_gear = (replicates, len(gears.exposed), cells), (replicates, count, cells)
        by_species = (replicates, count, species, cells)
        return cls(
            pool_kg=np.zeros(by_pool),
            taken=np.zeros(by_pool),
            taking=np.zeros(by_pool),
            effort=np.zeros(by_gear),
            days=np.zeros(by_gear),
            cut=np.ones((replicates, count, areas)),
            may_keep=np.ones((replicates, count, species, areas)),
            bagged=np.ones(by_species),
            lethal=np.ones(by_species),
            landed=np.ones(by_species),
            killed_kg=np.zeros(by_species),
            richness=np.ones(by_species if patched else (*by_species[:3], 1)),
        )


def compile_gears(
    biology: Biology,
    selectivity: Floats,
    qmax: Floats,
    handling: Floats,
    shortcut: Flags,
    release_mortality: Floats,
) -> Gears:
    """Sort fish into pools, from each gear's `selectivity[gear, row]`."""
    exposed, shares, first_pool = [], [], [0]
    for species in range(len(biology.species)):
        pools: dict[tuple[bool, ...], Floats] = {}
        for row in range(biology.rows)[biology.rows_of(species)]:
            reach = selectivity[:, row] * (qmax[:, species] > 0)
            levels = np.unique(reach[reach > 0])
            for level, layer in zip(levels, np.diff(levels, prepend=0.0), strict=True):
                pools.setdefault(tuple(reach >= level), np.zeros(biology.rows))[row] = layer
        exposed += pools.keys()
        shares += pools.values()
        first_pool.append(len(shares))
    area_km2 = biology.sea.area_km2
    return Gears(
        qmax,
        handling,
        shortcut,
        release_mortality,
        area_km2.mean() / area_km2,
        np.array(first_pool),
        np.array(exposed, dtype=bool).reshape(len(shares), len(qmax)),
        np.array(shares).reshape(len(shares), biology.rows),
        biology.life.weight_kg,
    )


@kernel
def stock_grounds(numbers: Floats, gears: Gears, grounds: Grounds) -> None:
    """Start a month: `pool_kg = sum(N share w)` over rows, with nothing yet taken."""
    for r in range(numbers.shape[0]):
        for p in range(gears.exposed.shape[0]):
            pool_kg = grounds.pool_kg[r, p]
            pool_kg[:] = 0.0
            grounds.taken[r, p, :] = 0.0
            for row in range(numbers.shape[1]):
                each_kg, fish = gears.pool_share[p, row] * gears.weight_kg[row], numbers[r, row]
                if each_kg > 0.0:
                    for i in range(fish.size):
                        pool_kg[i] += each_kg * fish[i]


@inlined
def vulnerable_kg(gears: Gears, grounds: Grounds, r: int, g: int, s: int, cell: int) -> float:
    """The biomass of species s that gear g can still reach in a cell."""
    total = 0.0
    for p in range(gears.first_pool[s], gears.first_pool[s + 1]):
        if gears.exposed[p, g]:
            total += grounds.pool_kg[r, p, cell] * (1.0 - grounds.taken[r, p, cell])
    return total * grounds.richness[r, g, s, min(cell, grounds.richness.shape[3] - 1)]


@inlined
def _handled_kg(gears: Gears, grounds: Grounds, r: int, g: int, s: int, cell: int) -> float:
    """The biomass that sets handling time: today's, or under the shortcut the month's first."""
    if not gears.shortcut[g]:
        return vulnerable_kg(gears, grounds, r, g, s, cell)
    total = 0.0
    for p in range(gears.first_pool[s], gears.first_pool[s + 1]):
        if gears.exposed[p, g]:
            total += grounds.pool_kg[r, p, cell]
    return total


@inlined
def _hazard(gears: Gears, grounds: Grounds, r: int, g: int, s: int, cell: int) -> float:
    """`qmax / (1 + h B)`: the fishing rate that the next unit of effort causes."""
    packing = gears.packing[cell]
    handled = gears.handling[g, s] * packing * _handled_kg(gears, grounds, r, g, s, cell)
    return gears.qmax[g, s] * packing / (1.0 + handled)


@inlined
def catch_rate(gears: Gears, grounds: Grounds, r: int, g: int, s: int, cell: int) -> float:
    """kg per unit of effort in a cell, before this round's fishing."""
    return _hazard(gears, grounds, r, g, s, cell) * vulnerable_kg(gears, grounds, r, g, s, cell)


@inlined
def lethal_share(gears: Gears, g: int, s: int, kept: float) -> float:
    """A hooked fish dies with chance `kept + (1 - kept) release_mortality`."""
    return kept + (1.0 - kept) * gears.release_mortality[g, s]


@inlined
def compete(gears: Gears, grounds: Grounds, r: int, s: int, cell: int, work: Floats) -> None:
    """Solve `f + h C = qmax e` for each gear's fishing rate f, where C is its own catch.

    Effort is spent searching (f) or handling (h C). A pool loses `1 - exp(-sum f)`, shared in
    proportion to f. For one gear this is `ln(B / Bend) + h (B - Bend) = qmax e`.
    """
    count, packing = gears.qmax.shape[0], gears.packing[cell]
    effort, rate, mean_kg, slope_kg = work[0], work[1], work[2], work[3]
    for g in range(count):
        rate[g] = effort[g] * grounds.lethal[r, g, s, cell] * _hazard(gears, grounds, r, g, s, cell)
    for _ in range(_MAX_ITERATIONS):
        for g in range(count):
            mean_kg[g] = slope_kg[g] = 0.0
        for p in range(gears.first_pool[s], gears.first_pool[s + 1]):
            total = 0.0
            for g in range(count):
                if gears.exposed[p, g]:
                    total += rate[g]
            taking = grounds.taking[r, p, cell] = -math.expm1(-total)
            if total > 0.0:
                left_kg = grounds.pool_kg[r, p, cell] * (1.0 - grounds.taken[r, p, cell])
                mean = taking / total
                for g in range(count):
                    if gears.exposed[p, g]:
                        mean_kg[g] += left_kg * mean
                        slope_kg[g] += left_kg * (mean + rate[g] / total * (1.0 - taking - mean))
        solved = True
        for g in range(count):
            killed_kg = grounds.killed_kg[r, g, s, cell] = rate[g] * mean_kg[g]
            h = gears.handling[g, s] * packing
            if h > 0.0 and rate[g] > 0.0 and not gears.shortcut[g]:
                spent = gears.qmax[g, s] * packing * effort[g] * grounds.lethal[r, g, s, cell]
                excess = rate[g] + h * killed_kg - spent
                rate[g] -= excess / (1.0 + h * slope_kg[g])
                solved &= abs(excess) <= _TOLERANCE * spent
        if solved:
            return


@kernel
def try_replicate(gears: Gears, grounds: Grounds, area: Ints, r: int, work: Floats) -> None:
    """Work out `killed_kg` and `taking` for the allowed effort. `work` is (4, gears) scratch."""
    count = gears.qmax.shape[0]
    grounds.taking[r, :, :] = 0.0
    for cell in range(area.size):
        planned = 0.0
        for g in range(count):
            planned += grounds.effort[r, g, cell]
        if planned > 0.0:
            for g in range(count):
                work[0, g] = grounds.effort[r, g, cell] * grounds.cut[r, g, area[cell]]
            for s in range(gears.qmax.shape[1]):
                for g in range(count):
                    kept = grounds.bagged[r, g, s, cell] * grounds.may_keep[r, g, s, area[cell]]
                    lethal = grounds.lethal[r, g, s, cell] = lethal_share(gears, g, s, kept)
                    grounds.landed[r, g, s, cell] = kept / lethal if lethal > 0.0 else 0.0
                compete(gears, grounds, r, s, cell, work)


@inlined
def hooked_kg(gears: Gears, grounds: Grounds, r: int, g: int, s: int, cell: int, a: int) -> float:
    """What a gear caught in this round, kept or not, in a cell of area a."""
    if grounds.lethal[r, g, s, cell] > 0.0:
        return grounds.killed_kg[r, g, s, cell] / grounds.lethal[r, g, s, cell]
    effort = grounds.effort[r, g, cell] * grounds.cut[r, g, a]
    return effort * catch_rate(gears, grounds, r, g, s, cell)


@kernel
def deplete(grounds: Grounds) -> None:
    """End a round: `taken += (1 - taken) taking`, and clear the plans."""
    for r in range(grounds.taken.shape[0]):
        for p in range(grounds.taken.shape[1]):
            taken, taking = grounds.taken[r, p], grounds.taking[r, p]
            for i in range(taken.size):
                taken[i] += (1.0 - taken[i]) * taking[i]
        grounds.effort[r, :, :] = 0.0
        grounds.days[r, :, :] = 0.0


@kernel
def remove_catch(
    numbers: Floats, gears: Gears, grounds: Grounds, first_row: Ints, out: Floats, work: Floats
) -> None:
    """End a month: each row loses `sum(share taken)` over pools.

    The weight lost is added to `out[replicate, substock]`. `work` is (2, cells) scratch.
    """
    loss, lost_kg = work[0], work[1]
    for r in range(numbers.shape[0]):
        for s in range(first_row.size - 1):
            lost_kg[:] = 0.0
            for row in range(first_row[s], first_row[s + 1]):
                fish, weight_kg, fished = numbers[r, row], gears.weight_kg[row], False
                for p in range(gears.exposed.shape[0]):
                    share, taken = gears.pool_share[p, row], grounds.taken[r, p]
                    if share > 0.0:
                        for i in range(fish.size):
                            loss[i] = share * taken[i] + (loss[i] if fished else 0.0)
                        fished = True
                if fished:
                    for i in range(fish.size):
                        dead = fish[i] * min(loss[i], 1.0)
                        fish[i] -= dead
                        lost_kg[i] += dead * weight_kg
            for i in range(lost_kg.size):
                out[r, s] += lost_kg[i]
