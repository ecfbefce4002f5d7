"""The pooled fleet: effort with perfect knowledge, at the ideal free distribution."""

import math
from typing import NamedTuple

import numpy as np

from ..spatial.arrays import Flags, Floats, Ints
from ..spatial.compiled import kernel
from ..spatial.fish.harvest import Gears, Grounds, vulnerable_kg
from ..spatial.fish.ideal_free import Offer, spread_effort
from .fishing import Fishers, Fishing


class PooledPlan(NamedTuple):
    """One pooled fleet's settings."""

    sector: int
    days: Floats
    """By month."""
    cost_per_day: Floats
    """Over (month, cell), with one row if it is the same all year; infinite out of reach."""
    species: Ints
    """Those that it can sell."""
    price_per_kg: Floats
    at_a_loss: bool
    redirects: bool


@kernel
def _plan(
    plan: PooledPlan,
    offer: Offer,
    gears: Gears,
    grounds: Grounds,
    closed: Flags,
    used_up: Flags,
    area: Ints,
    month: int,
    turns: int,
) -> None:
    g, cost = plan.sector, plan.cost_per_day[month % plan.cost_per_day.shape[0]]
    for r in range(closed.shape[0]):
        for cell in range(area.size):
            shut = closed[r, g, cell] or (plan.redirects and used_up[r, g, area[cell]])
            offer.cost_per_day[cell] = math.inf if shut else cost[cell]
            for k in range(plan.species.size):
                biomass_kg = vulnerable_kg(gears, grounds, r, g, plan.species[k], cell)
                offer.biomass_kg[k, cell] = 0.0 if shut else biomass_kg * gears.packing[cell]
        effort, days = grounds.effort[r, g], grounds.days[r, g]
        spread_effort(offer, plan.days[month] / turns, plan.at_a_loss, effort, days)
        for cell in range(area.size):
            days[cell] = effort[cell]


@kernel
def _earn(plan: PooledPlan, grounds: Grounds, area: Ints, month: int, profit: Floats) -> None:
    g, cost = plan.sector, plan.cost_per_day[month % plan.cost_per_day.shape[0]]
    for r in range(profit.shape[0]):
        for cell in range(area.size):
            if grounds.effort[r, g, cell] > 0.0:
                profit[r, g] -= (
                    cost[cell] * grounds.days[r, g, cell] * grounds.cut[r, g, area[cell]]
                )
                for k in range(plan.species.size):
                    profit[r, g] += (
                        plan.price_per_kg[k] * grounds.killed_kg[r, g, plan.species[k], cell]
                    )


class PooledEffort(Fishers):
    """Spreads a round's share of the month's days over the fish that are left.

    It sees the stock perfectly, but not what other sectors plan in the same round.
    """

    def __init__(self, plan: PooledPlan, gears: Gears) -> None:
        self.settings = plan
        cells = gears.packing.size
        self._offer = Offer(
            np.zeros((plan.species.size, cells)),
            gears.qmax[plan.sector, plan.species],
            gears.handling[plan.sector, plan.species],
            plan.price_per_kg,
            np.zeros(cells),
            gears.packing,
        )

    def plan(self, fishing: Fishing) -> None:
        shut = (fishing.rules.closed, fishing.rules.used_up, fishing.area)
        _plan(
            self.settings,
            self._offer,
            fishing.gears,
            fishing.grounds,
            *shut,
            fishing.month,
            fishing.turns,
        )

    def land(self, fishing: Fishing) -> None:
        _earn(self.settings, fishing.grounds, fishing.area, fishing.month, fishing.logbook.profit)
