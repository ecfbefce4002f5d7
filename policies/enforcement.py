"""Holding a round of trips to the catch and effort that the rules allow.

All the effort that an allowance covers is cut by one factor, as in Buckworth (2004), so no sector
gains by being listed first. Catch is not proportional to effort, so the factor is solved for.
Where fishing goes on past a quota, the factor cuts the share that is kept instead.
"""

from typing import NamedTuple

from ..spatial.arrays import Flags, Floats, Ints
from ..spatial.compiled import kernel
from ..spatial.fish.harvest import KILLED_KG, LANDED_KG, Gears, Grounds, try_replicate
from ..spatial.fish.patches import Patchwork, try_patches
from .rules import DAYS, Allowances

_TOLERANCE = 1e-9
_MAX_ITERATIONS = 200


class Takings(NamedTuple):
    """A round's totals by area, and scratch space for finding them."""

    area: Ints
    """Of each cell."""
    landed_kg: Floats
    """Over (replicate, sector, species, area)."""
    dead_discards_kg: Floats
    days: Floats
    """Over (replicate, sector, area)."""
    uncut: Floats
    """Scratch over (sector, area)."""
    work: Floats
    """Scratch of shape (WORK_ROWS, sectors)."""
    patchwork: Patchwork


@kernel
def mark_used_up(allowances: Allowances, used_up: Flags, kept: Floats) -> None:
    """Where an allowance has run out, shut `used_up[replicate, sector, area]` or keep no more."""
    for r in range(used_up.shape[0]):
        for k in range(allowances.species.size):
            if allowances.left[r, k] <= allowances.crumb[r, k]:
                for g in range(used_up.shape[1]):
                    for a in range(used_up.shape[2]):
                        if allowances.sectors[k, g] and allowances.areas[k, a]:
                            if allowances.then_discard[k]:
                                kept[r, g, allowances.species[k], a] = 0.0
                            else:
                                used_up[r, g, a] = True


@kernel
def _try_round(gears: Gears, grounds: Grounds, takings: Takings, r: int) -> None:
    try_replicate(gears, grounds, takings.area, r, takings.work)
    try_patches(grounds, takings.patchwork, takings.area, r, takings.work)
    takings.landed_kg[r, :, :, :] = 0.0
    takings.dead_discards_kg[r, :, :, :] = 0.0
    takings.days[r, :, :] = 0.0
    for g in range(gears.qmax.shape[0]):
        for cell in range(takings.area.size):
            if grounds.effort[r, g, cell] > 0.0:
                a = takings.area[cell]
                takings.days[r, g, a] += grounds.days[r, g, cell] * grounds.cut[r, g, a]
                for s in range(gears.qmax.shape[1]):
                    killed_kg = grounds.catch[r, g, s, cell, KILLED_KG]
                    landed_kg = grounds.catch[r, g, s, cell, LANDED_KG]
                    takings.landed_kg[r, g, s, a] += landed_kg
                    takings.dead_discards_kg[r, g, s, a] += killed_kg - landed_kg


@kernel
def _use(allowances: Allowances, takings: Takings, r: int, k: int) -> float:
    total, s = 0.0, allowances.species[k]
    for g in range(takings.days.shape[1]):
        for a in range(takings.days.shape[2]):
            if allowances.sectors[k, g] and allowances.areas[k, a]:
                total += takings.days[r, g, a] if s == DAYS else takings.landed_kg[r, g, s, a]
                if allowances.counts_discards[k]:
                    total += takings.dead_discards_kg[r, g, s, a]
    return total


@kernel
def _cut_to_fit(
    gears: Gears, grounds: Grounds, allowances: Allowances, takings: Takings, r: int, k: int
) -> None:
    """Find the factor that just fills allowance k, by false position (the Illinois form)."""
    s = allowances.species[k]
    cut = grounds.may_keep[r, :, s] if allowances.then_discard[k] else grounds.cut[r]
    for g in range(cut.shape[0]):
        for a in range(cut.shape[1]):
            takings.uncut[g, a] = cut[g, a]
    goal = allowances.left[r, k] * (1.0 - _TOLERANCE)
    low, below, high, above, side = 0.0, -goal, 1.0, _use(allowances, takings, r, k) - goal, 0
    for _ in range(_MAX_ITERATIONS):
        factor = (low * above - high * below) / (above - below)
        for g in range(cut.shape[0]):
            for a in range(cut.shape[1]):
                if allowances.sectors[k, g] and allowances.areas[k, a]:
                    cut[g, a] = takings.uncut[g, a] * factor
        _try_round(gears, grounds, takings, r)
        excess = _use(allowances, takings, r, k) - goal
        if abs(excess) <= _TOLERANCE * goal:
            return
        if excess > 0.0:
            high, above, below, side = factor, excess, below * (0.5 if side > 0 else 1.0), 1
        else:
            low, below, above, side = factor, excess, above * (0.5 if side < 0 else 1.0), -1


@kernel
def _fit_all(
    gears: Gears, grounds: Grounds, allowances: Allowances, takings: Takings, r: int
) -> None:
    """The most overdrawn allowance is fitted first. Cutting one sector leaves more fish for the
    others, so the check repeats until none is overdrawn."""
    _try_round(gears, grounds, takings, r)
    for _ in range(_MAX_ITERATIONS * allowances.species.size):
        worst, worst_ratio = -1, 1.0
        for k in range(allowances.species.size):
            if allowances.left[r, k] > allowances.crumb[r, k]:
                ratio = _use(allowances, takings, r, k) / allowances.left[r, k]
                if ratio > worst_ratio:
                    worst, worst_ratio = k, ratio
        if worst < 0:
            return
        _cut_to_fit(gears, grounds, allowances, takings, r, worst)


@kernel
def fish_within_limits(
    gears: Gears,
    grounds: Grounds,
    allowances: Allowances,
    used_up: Flags,
    kept: Floats,
    takings: Takings,
) -> None:
    """Fish the planned effort, cut to fit every allowance, and charge the allowances for it."""
    for r in range(used_up.shape[0]):
        throttled = False
        for g in range(used_up.shape[1]):
            throttled |= allowances.throttle[g] < 1.0
            for a in range(used_up.shape[2]):
                grounds.cut[r, g, a] = 0.0 if used_up[r, g, a] else 1.0
                for s in range(kept.shape[2]):
                    grounds.may_keep[r, g, s, a] = kept[r, g, s, a]
        _fit_all(gears, grounds, allowances, takings, r)
        if throttled:
            for g in range(used_up.shape[1]):
                for a in range(used_up.shape[2]):
                    grounds.cut[r, g, a] *= allowances.throttle[g]
            _fit_all(gears, grounds, allowances, takings, r)
        for k in range(allowances.species.size):
            allowances.left[r, k] -= _use(allowances, takings, r, k)
