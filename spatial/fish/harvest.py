"""Harvest: all gears in a cell compete for the same fish, whatever order they are listed in.

A gear can reach the share v of a class, its vulnerability. Where gears differ, those shares nest:
the fish that a less effective gear can reach are among those that a better one can. That sorts a
species into *pools*, each exposed to one set of gears. Pools are fished down trip by trip, and the
classes lose their part of each pool once, at the month's end. With one gear there is one pool, and
each class loses `U v` (Buckworth 2004). Size limits split the pools again, by who may keep them.

In the kernels, r is a replicate, g a gear, s a species and p a pool.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Ints, aligned_zeros
from ...core.compiled import inlined, kernel
from ...core.machine import on_stack
from .sums import sum_two

NO_POOL = -1
SEVERAL_POOLS = -2

HOOKED_KG, KEEPABLE_KG, LANDED_KG, KILLED_KG, HOOKED_FISH, KEPT_FISH, KILLED_FISH = range(7)
"""The last axis of `Grounds.catch`. Keepable fish are of a size that would be kept."""


class Gears(NamedTuple):
    """The gears and the pools. A catch rate is `qmax B / (1 + h B)` kg per unit of effort."""

    qmax: Floats
    """Over (gear, species): catchability at low biomass; zero for a species not caught."""
    handling: Floats
    """Over (gear, species): h, per kg of vulnerable biomass B."""
    shortcut: Flags
    """By gear: hold the handling term at its value for the start of the month."""
    release_mortality: Floats
    """Over (gear, species): the share of released fish that dies."""
    high_grading: Floats
    """Over (gear, species): the share of fish over a bag limit that is kept, then discarded."""
    packing: Floats
    """By cell: the mean cell's area over this one's, since catch rates follow density."""
    first_pool: Ints
    """The index of each species' first pool, followed by the number of pools."""
    exposed: Flags
    """Over (pool, gear): whether the gear can catch the pool's fish."""
    legal: Flags
    """Over (pool, gear): whether they are exposed, and within the gear's size limits."""
    keepable: Floats
    """Over (pool, gear): 1 if legal, or else the share of hooked fish that is kept illegally."""
    pool_share: Floats
    """Over (pool, row): the share of the row's fish that is in the pool."""
    pool_weight_kg: Floats
    """Over (pool, row): that share times the weight of one fish."""
    only_pool: Ints
    """By row: its pool if it has just one, and else `NO_POOL` or `SEVERAL_POOLS`."""
    weight_kg: Floats
    """By row: the weight of one fish."""


class Grounds(NamedTuple):
    """This month's vulnerable fish, and one round of trips on them.

    Every array has replicate as its first axis, before those listed.
    """

    pool_kg: Floats
    """Over (pool, cell): the biomass at the start of the month."""
    pool_fish: Floats
    """Over (pool, cell): the number of fish at the start of the month."""
    taken: Floats
    """The share of `pool_kg` killed in earlier rounds."""
    taking: Floats
    """The share of what is left that this round kills."""
    effort: Floats
    """Over (gear, cell): planned effort, weighted by fishing power and random catchability."""
    days: Floats
    """Over (gear, cell): the same effort in nominal days, as a logbook counts it."""
    cut: Floats
    """Over (gear, area): the share of planned effort that the rules allow."""
    may_keep: Floats
    """Over (gear, species, area): the share of its catch that a gear keeps under the rules."""
    bagged: Floats
    """Over (gear, species, cell, 2): the share of the legal fish hooked that a bag limit allows
    to be kept, by number and by weight."""
    catch: Floats
    """Over (gear, species, cell, measure): this round's catch. It is set only where effort is."""
    open_density: Floats
    """Over (gear, species, cell): the density in the part of a cell that is open, over that of the
    whole cell. If no closure cuts a cell, the last axis has length one."""

    @classmethod
    def empty(cls, gears: Gears, replicates: int, areas: int, patched: bool = False) -> "Grounds":
        """Grounds with no fish or effort. `patched` is whether a closure cuts any cell."""
        count, species = gears.qmax.shape
        cells = gears.packing.size
        by_pool = (replicates, len(gears.exposed), cells)
        by_gear = (replicates, count, cells)
        by_species = (replicates, count, species, cells)
        return cls(
            pool_kg=aligned_zeros(by_pool),
            pool_fish=aligned_zeros(by_pool),
            taken=aligned_zeros(by_pool),
            taking=aligned_zeros(by_pool),
            effort=np.zeros(by_gear),
            days=np.zeros(by_gear),
            cut=np.ones((replicates, count, areas)),
            may_keep=np.ones((replicates, count, species, areas)),
            bagged=np.ones((*by_species, 2)),
            catch=np.zeros((*by_species, KILLED_FISH + 1)),
            open_density=np.ones(by_species if patched else (replicates, count, species, 1)),
        )

    def with_pools_of(self, gears: Gears) -> "Grounds":
        """The same grounds with empty pools, for gears whose size limits have changed."""
        replicates, _, cells = self.taken.shape
        shape = (replicates, len(gears.exposed), cells)
        return self._replace(
            pool_kg=aligned_zeros(shape),
            pool_fish=aligned_zeros(shape),
            taken=aligned_zeros(shape),
            taking=aligned_zeros(shape),
        )


@kernel
def fill_pools(numbers: Floats, gears: Gears, grounds: Grounds) -> None:
    """Start a month: `pool_kg = sum(N share w)` over rows, with nothing yet taken."""
    for r in range(numbers.shape[0]):
        for p in range(gears.exposed.shape[0]):
            per_fish = (gears.pool_weight_kg[p], gears.pool_share[p])
            sum_two(numbers[r], per_fish, (grounds.pool_kg[r, p], grounds.pool_fish[r, p]))
            for i in range(numbers.shape[2]):
                grounds.taken[r, p, i] = 0.0


@inlined
def pools_of(gears: Gears, s: int) -> tuple[int, int]:
    """The first pool of a species, and the one after its last."""
    return gears.first_pool[s], gears.first_pool[s + 1]


@inlined
def _open_density(grounds: Grounds, r: int, g: int, s: int, cell: int) -> float:
    return grounds.open_density[r, g, s, min(cell, grounds.open_density.shape[3] - 1)]


@inlined
def _vulnerable_kg(
    gears: Gears, grounds: Grounds, r: int, g: int, s: int, cell: int, pools: tuple[int, int]
) -> float:
    total = 0.0
    for p in range(pools[0], pools[1]):
        if gears.exposed[p, g]:
            total += grounds.pool_kg[r, p, cell] * (1.0 - grounds.taken[r, p, cell])
    return total * _open_density(grounds, r, g, s, cell)


@inlined
def vulnerable_kg(gears: Gears, grounds: Grounds, r: int, g: int, s: int, cell: int) -> float:
    """The biomass of species s in a cell that is still vulnerable to gear g."""
    return _vulnerable_kg(gears, grounds, r, g, s, cell, pools_of(gears, s))


@inlined
def keepable_kg(gears: Gears, grounds: Grounds, r: int, g: int, s: int, cell: int) -> float:
    """The part of the vulnerable biomass that is of a size that gear g would keep."""
    total = 0.0
    for p in range(gears.first_pool[s], gears.first_pool[s + 1]):
        left_kg = grounds.pool_kg[r, p, cell] * (1.0 - grounds.taken[r, p, cell])
        total += gears.keepable[p, g] * left_kg
    return total * _open_density(grounds, r, g, s, cell)


@inlined
def map_vulnerable(
    gears: Gears, grounds: Grounds, r: int, g: int, s: int, vulnerable: Floats, keepable: Floats
) -> None:
    """`vulnerable_kg` and `keepable_kg` of every cell at once."""
    for cell in range(vulnerable.size):
        vulnerable[cell] = keepable[cell] = 0.0
    for p in range(gears.first_pool[s], gears.first_pool[s + 1]):
        exposed = 1.0 if gears.exposed[p, g] else 0.0
        share = gears.keepable[p, g]
        for cell in range(vulnerable.size):
            left_kg = grounds.pool_kg[r, p, cell] * (1.0 - grounds.taken[r, p, cell])
            vulnerable[cell] += exposed * left_kg
            keepable[cell] += share * left_kg
    for cell in range(grounds.open_density.shape[3]):
        vulnerable[cell] *= grounds.open_density[r, g, s, cell]
        keepable[cell] *= grounds.open_density[r, g, s, cell]


@inlined
def mortality_per_effort(
    gears: Gears, grounds: Grounds, r: int, g: int, s: int, cell: int, pools: tuple[int, int]
) -> float:
    """`qmax / (1 + h B)`: the fishing mortality that the next unit of effort causes.

    B is the vulnerable biomass now, or with `shortcut` at the start of the month.
    """
    packing = gears.packing[cell]
    handled_kg = 0.0
    if gears.shortcut[g]:
        for p in range(pools[0], pools[1]):
            if gears.exposed[p, g]:
                handled_kg += grounds.pool_kg[r, p, cell]
    else:
        handled_kg = _vulnerable_kg(gears, grounds, r, g, s, cell, pools)
    return gears.qmax[g, s] * packing / (1.0 + gears.handling[g, s] * packing * handled_kg)


@inlined
def catch_rate(gears: Gears, grounds: Grounds, r: int, g: int, s: int, cell: int) -> float:
    """Keepable kg per unit of effort in a cell, before this round's fishing."""
    mortality = mortality_per_effort(gears, grounds, r, g, s, cell, pools_of(gears, s))
    return mortality * keepable_kg(gears, grounds, r, g, s, cell)


@inlined
def legal_fish_rate(gears: Gears, grounds: Grounds, r: int, g: int, s: int, cell: int) -> float:
    """Legal fish per unit of effort in a cell, by number, before this round's fishing."""
    pools = pools_of(gears, s)
    total = 0.0
    for p in range(pools[0], pools[1]):
        if gears.legal[p, g]:
            total += grounds.pool_fish[r, p, cell] * (1.0 - grounds.taken[r, p, cell])
    mortality = mortality_per_effort(gears, grounds, r, g, s, cell, pools)
    return mortality * total * _open_density(grounds, r, g, s, cell)


@inlined
def lethal_share(gears: Gears, g: int, s: int, kept: float) -> float:
    """A hooked fish dies with chance `kept + (1 - kept) release_mortality`."""
    return kept + (1.0 - kept) * gears.release_mortality[g, s]


@kernel
def deplete(grounds: Grounds) -> None:
    """End a round: `taken += (1 - taken) taking`, and clear the planned effort."""
    for r in range(grounds.taken.shape[0]):
        for p in range(grounds.taken.shape[1]):
            taken = grounds.taken[r, p]
            taking = grounds.taking[r, p]
            for i in range(taken.size):
                taken[i] += (1.0 - taken[i]) * taking[i]
                taking[i] = 0.0
        for g in range(grounds.effort.shape[1]):
            for i in range(grounds.effort.shape[2]):
                grounds.effort[r, g, i] = grounds.days[r, g, i] = 0.0


@inlined
def _kill(fish: Floats, shares: Floats, taken: Floats, weight_kg: Floats, lost_kg: Floats) -> None:
    """`N -= N min(share taken, 1)` in some rows, adding the weight that dies to each cell's."""
    for row in range(len(fish)):
        share = shares[row]
        each_kg = weight_kg[row]
        for i in range(taken.size):
            loss = share * taken[i]
            dead = fish[row, i] * (1.0 if loss > 1.0 else loss)
            fish[row, i] -= dead
            lost_kg[i] += dead * each_kg


@kernel
def remove_catch(
    numbers: Floats, gears: Gears, grounds: Grounds, first_row: Ints, out: Floats, work: Floats
) -> None:
    """End a month: each row loses `sum(share taken)` over pools.

    The weight lost is added to `out[replicate, substock]`. `work` has shape (2, cells).
    """
    cells = numbers.shape[2]
    loss = work[0, :cells]
    lost_kg = work[1]
    whole = on_stack(1, 1)[0]
    whole[0] = 1.0
    for r in range(numbers.shape[0]):
        for s in range(first_row.size - 1):
            for i in range(cells):
                lost_kg[i] = 0.0
            stop = first_row[s]
            while stop < first_row[s + 1]:
                row = stop
                p = gears.only_pool[row]
                stop += 1
                # On a small sea, it is much faster to take all the rows of one pool together.
                while p >= 0 and stop < first_row[s + 1] and gears.only_pool[stop] == p:
                    stop += 1
                fish = numbers[r, row:stop]
                weight_kg = gears.weight_kg[row:]
                if p >= 0:
                    _kill(fish, gears.pool_share[p, row:], grounds.taken[r, p], weight_kg, lost_kg)
                elif p == SEVERAL_POOLS:
                    for i in range(cells):
                        loss[i] = 0.0
                    for p in range(gears.exposed.shape[0]):
                        share = gears.pool_share[p, row]
                        if share > 0.0:
                            taken = grounds.taken[r, p]
                            for i in range(cells):
                                loss[i] += share * taken[i]
                    _kill(fish, whole, loss, weight_kg, lost_kg)
            total_kg = out[r, s]
            for i in range(cells):
                total_kg += lost_kg[i]
            out[r, s] = total_kg
