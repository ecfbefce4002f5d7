"""Harvest: all gears in a cell compete for the same fish, whatever order they are listed in.

A gear can reach the share v of a class, its vulnerability. Where gears differ, those shares nest:
the fish that a less effective gear can reach are among those that a better one can. That sorts a
species into *pools*, each exposed to one set of gears. Pools are fished down trip by trip, and the
classes lose their part of each pool once, at the month's end. With one gear there is one pool, and
each class loses `U v` (Buckworth 2004). Size limits split the pools again, by who may keep them.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..compiled import inlined, kernel
from .population import Biology

_TOLERANCE = 1e-10
_MAX_ITERATIONS = 500

HOOKED_KG, KEEPABLE_KG, LANDED_KG, KILLED_KG, HOOKED_FISH, KEPT_FISH, KILLED_FISH = range(7)
"""The last axis of `Grounds.catch`. Keepable fish are of a size that would be kept."""
EFFORT, _RATE, _REACH, _SLOPE, _MAY_KEEP, _KEPT, _LANDED, _LETHAL = range(WORK_ROWS := 8)
"""The rows of a kernel's scratch, which is by gear. The last three are of fish of legal size."""


class Gears(NamedTuple):
    """Catch rates are `qmax B / (1 + h B)` kg per unit of effort, with B in kg."""

    qmax: Floats
    """Over (gear, species); zero for a species that the gear does not catch."""
    handling: Floats
    shortcut: Flags
    """By gear: hold the handling term at its value for the start of the month."""
    release_mortality: Floats
    """Over (gear, species): the share of fish let go that dies."""
    high_grading: Floats
    """Likewise: the share of fish over a bag limit that is kept, to be dumped later."""
    packing: Floats
    """By cell: the mean cell's area over this one's, since catch rates follow density."""
    first_pool: Ints
    """Of each species, with the number of pools at the end."""
    exposed: Flags
    """Over (pool, gear)."""
    legal: Flags
    """Likewise: exposed, and within its size limits."""
    keepable: Floats
    """Likewise: 1 if legal, and else the share of hooked fish that is kept all the same."""
    pool_share: Floats
    """Over (pool, row)."""
    weight_kg: Floats


class Tackle(NamedTuple):
    """What `compile_gears` is told of each gear. All but the first two are by (gear, species)."""

    selectivity: Floats
    """Over (gear, row)."""
    shortcut: Flags
    qmax: Floats
    handling: Floats
    release_mortality: Floats
    high_grading: Floats
    compliance: Floats
    """The share of fish outside the size limits that is let go."""


class Grounds(NamedTuple):
    """The fish on offer this month, and one round of trips on them. Replicate comes first."""

    pool_kg: Floats
    """Over (pool, cell), at the start of the month."""
    pool_fish: Floats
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
    """Over (gear, species, cell, 2): what a bag limit lets be kept of the legal fish hooked, as a
    share of their number and of their weight."""
    catch: Floats
    """This round's, over (gear, species, cell, measure); meaningful only where there is effort."""
    richness: Floats
    """Density where a gear may fish, over the cell's. It has one cell if no closure cuts any."""

    @classmethod
    def empty(cls, gears: Gears, replicates: int, areas: int, patched: bool = False) -> "Grounds":
        (count, species), cells = gears.qmax.shape, gears.packing.size
        by_pool, by_gear = (replicates, len(gears.exposed), cells), (replicates, count, cells)
        by_species = (replicates, count, species, cells)
        return cls(
            pool_kg=np.zeros(by_pool),
            pool_fish=np.zeros(by_pool),
            taken=np.zeros(by_pool),
            taking=np.zeros(by_pool),
            effort=np.zeros(by_gear),
            days=np.zeros(by_gear),
            cut=np.ones((replicates, count, areas)),
            may_keep=np.ones((replicates, count, species, areas)),
            bagged=np.ones((*by_species, 2)),
            catch=np.zeros((*by_species, KILLED_FISH + 1)),
            richness=np.ones(by_species if patched else (*by_species[:3], 1)),
        )

    def with_pools_of(self, gears: Gears) -> "Grounds":
        shape = (len(self.taken), len(gears.exposed), self.taken.shape[2])
        return self._replace(**{name: np.zeros(shape) for name in self._fields[:4]})


def compile_gears(biology: Biology, tackle: Tackle, limits_mm: Floats | None = None) -> Gears:
    """Sort fish into pools. `limits_mm[gear, species]` are the least and greatest legal length."""
    exposed, legal, keepable, shares, first_pool = [], [], [], [], [0]
    for s, species in enumerate(biology.species):
        own = (
            np.tile([0.0, np.inf], (len(tackle.qmax), 1)) if limits_mm is None else limits_mm[:, s]
        )
        below = np.array([species.classes.share_below(mm) for mm in own.ravel().tolist()])
        below = np.tile(below.reshape(-1, 2, species.classes.size), len(species.substocks))
        pools: dict[tuple[tuple[bool, ...], tuple[bool, ...]], Floats] = {}
        for k, row in enumerate(range(biology.rows)[biology.rows_of(s)]):
            reach = tackle.selectivity[:, row] * (tackle.qmax[:, s] > 0)
            levels, (short, fits) = np.unique(reach[reach > 0]), below[:, :, k].T
            for level, layer in zip(levels, np.diff(levels, prepend=0.0), strict=True):
                for low, high in pairwise(sorted({0.0, 1.0, *short, *fits})):
                    allowed = (reach >= level) & (short <= low) & (high <= fits)
                    key = tuple(reach >= level), tuple(allowed)
                    pools.setdefault(key, np.zeros(biology.rows))[row] += layer * (high - low)
        for (reached, allowed), share in pools.items():
            exposed.append(reached)
            legal.append(allowed)
            keepable.append(np.where(allowed, 1.0, 1 - tackle.compliance[:, s]) * reached)
            shares.append(share)
        first_pool.append(len(shares))
    area_km2, by_pool = biology.sea.area_km2, (len(shares), len(tackle.qmax))
    return Gears(
        tackle.qmax,
        tackle.handling,
        tackle.shortcut,
        tackle.release_mortality,
        tackle.high_grading,
        area_km2.mean() / area_km2,
        np.array(first_pool),
        np.array(exposed, dtype=bool).reshape(by_pool),
        np.array(legal, dtype=bool).reshape(by_pool),
        np.array(keepable, dtype=float).reshape(by_pool),
        np.array(shares).reshape(len(shares), biology.rows),
        biology.life.weight_kg,
    )


@kernel
def stock_grounds(numbers: Floats, gears: Gears, grounds: Grounds) -> None:
    """Start a month: `pool_kg = sum(N share w)` over rows, with nothing yet taken."""
    for r in range(numbers.shape[0]):
        for p in range(gears.exposed.shape[0]):
            pool_kg, pool_fish = grounds.pool_kg[r, p], grounds.pool_fish[r, p]
            pool_kg[:] = 0.0
            pool_fish[:] = 0.0
            grounds.taken[r, p, :] = 0.0
            for row in range(numbers.shape[1]):
                share, fish = gears.pool_share[p, row], numbers[r, row]
                each_kg = share * gears.weight_kg[row]
                if share > 0.0:
                    for i in range(fish.size):
                        pool_kg[i] += each_kg * fish[i]
                        pool_fish[i] += share * fish[i]


@inlined
def _richness(grounds: Grounds, r: int, g: int, s: int, cell: int) -> float:
    return grounds.richness[r, g, s, min(cell, grounds.richness.shape[3] - 1)]


@inlined
def vulnerable_kg(gears: Gears, grounds: Grounds, r: int, g: int, s: int, cell: int) -> float:
    """The biomass of species s that gear g can still reach in a cell."""
    total = 0.0
    for p in range(gears.first_pool[s], gears.first_pool[s + 1]):
        if gears.exposed[p, g]:
            total += grounds.pool_kg[r, p, cell] * (1.0 - grounds.taken[r, p, cell])
    return total * _richness(grounds, r, g, s, cell)


@inlined
def keepable_kg(gears: Gears, grounds: Grounds, r: int, g: int, s: int, cell: int) -> float:
    """The part of that which is of a size that it would keep."""
    total = 0.0
    for p in range(gears.first_pool[s], gears.first_pool[s + 1]):
        left_kg = grounds.pool_kg[r, p, cell] * (1.0 - grounds.taken[r, p, cell])
        total += gears.keepable[p, g] * left_kg
    return total * _richness(grounds, r, g, s, cell)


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
    """Keepable kg per unit of effort in a cell, before this round's fishing."""
    return _hazard(gears, grounds, r, g, s, cell) * keepable_kg(gears, grounds, r, g, s, cell)


@inlined
def legal_fish_rate(gears: Gears, grounds: Grounds, r: int, g: int, s: int, cell: int) -> float:
    """Likewise, the number of legal fish."""
    total = 0.0
    for p in range(gears.first_pool[s], gears.first_pool[s + 1]):
        if gears.legal[p, g]:
            total += grounds.pool_fish[r, p, cell] * (1.0 - grounds.taken[r, p, cell])
    return _hazard(gears, grounds, r, g, s, cell) * total * _richness(grounds, r, g, s, cell)


@inlined
def lethal_share(gears: Gears, g: int, s: int, kept: float) -> float:
    """A hooked fish dies with chance `kept + (1 - kept) release_mortality`."""
    return kept + (1.0 - kept) * gears.release_mortality[g, s]


@inlined
def set_fates(gears: Gears, grounds: Grounds, at: tuple[Any, ...], work: Floats) -> None:
    """What becomes of the legal fish that each gear hooks, at (replicate, species, cell, area)."""
    r, s, cell, a = at
    for g in range(gears.qmax.shape[0]):
        may_keep, bagged = grounds.may_keep[r, g, s, a], grounds.bagged[r, g, s, cell, 0]
        dumped = may_keep * (1.0 - bagged) * gears.high_grading[g, s]
        work[_MAY_KEEP, g], work[_KEPT, g] = may_keep, may_keep * bagged
        work[_LANDED, g] = may_keep * grounds.bagged[r, g, s, cell, 1]
        work[_LETHAL, g] = lethal_share(gears, g, s, may_keep * bagged + dumped)


@inlined
def _lethal(gears: Gears, work: Floats, p: int, g: int, s: int) -> float:
    if gears.legal[p, g]:
        return work[_LETHAL, g]
    return lethal_share(gears, g, s, work[_MAY_KEEP, g] * gears.keepable[p, g])


@inlined
def compete(gears: Gears, grounds: Grounds, r: int, s: int, cell: int, work: Floats) -> None:
    """Solve `f + h C = qmax e` for the rate f at which each gear hooks fish, C being its own haul.

    Effort is spent searching (f) or handling (h C). A pool loses `1 - exp(-sum(f lethal))`, shared
    in proportion. For one gear that keeps all, this is `ln(B / Bend) + h (B - Bend) = qmax e`.
    """
    count, packing = gears.qmax.shape[0], gears.packing[cell]
    effort, rate, reach_kg, slope_kg = work[EFFORT], work[_RATE], work[_REACH], work[_SLOPE]
    for g in range(count):
        rate[g] = effort[g] * _hazard(gears, grounds, r, g, s, cell)
    for _ in range(_MAX_ITERATIONS):
        for g in range(count):
            reach_kg[g] = slope_kg[g] = 0.0
            for measure in range(KILLED_FISH + 1):
                grounds.catch[r, g, s, cell, measure] = 0.0
        for p in range(gears.first_pool[s], gears.first_pool[s + 1]):
            total = 0.0
            for g in range(count):
                if gears.exposed[p, g]:
                    total += rate[g] * _lethal(gears, work, p, g, s)
            taking = grounds.taking[r, p, cell] = -math.expm1(-total)
            mean, left = taking / total if total > 0.0 else 1.0, 1.0 - grounds.taken[r, p, cell]
            left_kg, left_fish = grounds.pool_kg[r, p, cell] * left, grounds.pool_fish[r, p, cell]
            for g in range(count):
                if gears.exposed[p, g] and rate[g] > 0.0:
                    lethal = _lethal(gears, work, p, g, s)
                    own = rate[g] * lethal / total if total > 0.0 else 0.0
                    reach_kg[g] += left_kg * mean
                    slope_kg[g] += left_kg * (mean + own * (1.0 - taking - mean))
                    kg, fish = rate[g] * mean * left_kg, rate[g] * mean * left * left_fish
                    kept = landed = work[_MAY_KEEP, g] * gears.keepable[p, g]
                    if gears.legal[p, g]:
                        kept, landed = work[_KEPT, g], min(work[_LANDED, g], lethal)
                    grounds.catch[r, g, s, cell, HOOKED_KG] += kg
                    grounds.catch[r, g, s, cell, KEEPABLE_KG] += kg * gears.keepable[p, g]
                    grounds.catch[r, g, s, cell, LANDED_KG] += kg * landed
                    grounds.catch[r, g, s, cell, KILLED_KG] += kg * lethal
                    grounds.catch[r, g, s, cell, HOOKED_FISH] += fish
                    grounds.catch[r, g, s, cell, KEPT_FISH] += fish * kept
                    grounds.catch[r, g, s, cell, KILLED_FISH] += fish * lethal
        solved = True
        for g in range(count):
            h = gears.handling[g, s] * packing
            if h > 0.0 and rate[g] > 0.0 and not gears.shortcut[g]:
                spent = gears.qmax[g, s] * packing * effort[g]
                excess = rate[g] * (1.0 + h * reach_kg[g]) - spent
                rate[g] -= excess / (1.0 + h * slope_kg[g])
                solved &= abs(excess) <= _TOLERANCE * spent
        if solved:
            return


@kernel
def try_replicate(gears: Gears, grounds: Grounds, area: Ints, r: int, work: Floats) -> None:
    """Work out `catch` and `taking` for the allowed effort. `work` is (WORK_ROWS, gears)."""
    count = gears.qmax.shape[0]
    grounds.taking[r, :, :] = 0.0
    for cell in range(area.size):
        planned = 0.0
        for g in range(count):
            planned += grounds.effort[r, g, cell]
        if planned > 0.0:
            for g in range(count):
                work[EFFORT, g] = grounds.effort[r, g, cell] * grounds.cut[r, g, area[cell]]
            for s in range(gears.qmax.shape[1]):
                set_fates(gears, grounds, (r, s, cell, area[cell]), work)
                compete(gears, grounds, r, s, cell, work)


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
