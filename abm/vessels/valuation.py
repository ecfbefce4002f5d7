"""What a trip is expected to be worth. Every choice rule, and the quota market, values it so."""

import math
from typing import Any, NamedTuple

from ...spatial.arrays import Flags, Floats, Ints
from ...spatial.compiled import inlined
from ...spatial.fish.harvest import Gears, lethal_share
from ..market import grade_at
from .tables import Waters

KM_PER_DAY_PER_KNOT = 1.852 * 24
SALE, CHARGE, KEPT, ROOM = range(4)
"""The last axis of `Harbour.quote`. For each kg hooked: what it sells for before size, what its
quota costs, and how much is kept. Then how many kg the vessel's own quota lets it hook."""

ANY_VESSEL = -1
"""In place of a vessel's index: one that pays the going price for quota and holds none itself."""


class Quotas(NamedTuple):
    """This month's individual quotas. The vessel axis has one more place, for `ANY_VESSEL`."""

    covering: Ints
    """The quota that covers each (sector, species, area), or -1."""
    counts_discards: Flags
    tradable: Flags
    price: Floats
    """Over (replicate, vessel, quota): the lease price, or what a kg of its own is worth to it."""
    left_kg: Floats
    """Likewise; infinite where more can be leased."""


class Harbour(NamedTuple):
    """What vessels can see as they leave, and scratch space."""

    closed: Flags
    """Over (replicate, sector, cell)."""
    open_share: Floats
    """Below 1 where part of a cell is closed, and the boats must crowd into the rest."""
    expected_fine: Floats
    used_up: Flags
    """Over (replicate, sector, area)."""
    kept: Floats
    """Over (replicate, sector, species, area)."""
    price_per_kg: Floats
    """Expected, over (replicate, sector, species)."""
    grade: Floats
    fuel_price_per_l: Floats
    """By sector."""
    quotas: Quotas
    order: Ints
    """Over (replicate, place in the queue): who leaves when."""
    claimed: Floats
    """Over (replicate, cell, species): `qmax` times the effort of the boats already bound there."""
    quote: Floats
    """Scratch over (area, species, 4), for the vessel that is choosing."""
    rate: Floats
    """Scratch by species."""


@inlined
def steaming_days(boat: Any, waters: Waters, cell: int) -> float:
    """Out and back."""
    return waters.port_km[boat["port"], cell] * (2.0 / (boat["speed_knots"] * KM_PER_DAY_PER_KNOT))


@inlined
def trip_cost(boat: Any, harbour: Harbour, fishing: float, steaming: float) -> tuple[float, float]:
    """The cost of a trip's days and fuel, and the litres burnt."""
    fuel_l = fishing * boat["fishing_fuel_l_per_day"] + steaming * boat["steaming_fuel_l_per_day"]
    fuel_cost = fuel_l * harbour.fuel_price_per_l[boat["sector"]]
    return (fishing + steaming) * boat["cost_per_day"] + fuel_cost, fuel_l


@inlined
def risk(boat: Any, waters: Waters, harbour: Harbour, r: int, cell: int) -> float:
    """The fine expected of a trip to a cell: zero if it is open, infinite if the boat won't go."""
    g = boat["sector"]
    if harbour.used_up[r, g, waters.area[cell]]:
        return math.inf
    if harbour.closed[r, g, cell]:
        return harbour.expected_fine[r, g, cell] if boat["poaches"] else math.inf
    return 0.0


@inlined
def packing(gears: Gears, harbour: Harbour, r: int, g: int, cell: int) -> float:
    """The mean cell's area, over the area of this one in which a sector may fish."""
    return gears.packing[cell] / harbour.open_share[r, g, cell]


@inlined
def counted_share(gears: Gears, quotas: Quotas, g: int, s: int, k: int, kept: float) -> float:
    """The share of hooked fish that counts against quota k."""
    return lethal_share(gears, g, s, kept) if quotas.counts_discards[k] else kept


@inlined
def get_quote(boat: Any, waters: Waters, gears: Gears, harbour: Harbour, r: int, v: int) -> None:
    """Fill `harbour.quote` for one vessel."""
    g, quote, quotas = boat["sector"], harbour.quote, harbour.quotas
    for a in range(quote.shape[0]):
        for s in range(quote.shape[1]):
            kept, k = harbour.kept[r, g, s, a], quotas.covering[g, s, a]
            quote[a, s, SALE] = (
                harbour.price_per_kg[r, g, s] * waters.port_factor[boat["port"], s] * kept
            )
            quote[a, s, CHARGE], quote[a, s, KEPT], quote[a, s, ROOM] = 0.0, kept, math.inf
            counted = counted_share(gears, quotas, g, s, k, kept) if k >= 0 else 0.0
            if counted > 0.0:
                quote[a, s, CHARGE] = quotas.price[r, v, k] * counted
                quote[a, s, ROOM] = max(quotas.left_kg[r, v, k], 0.0) / counted


@inlined
def net_price(harbour: Harbour, r: int, g: int, s: int, cell: int, a: int) -> float:
    """What a kg hooked in a cell of area a brings the quoted vessel, after the cost of quota."""
    quote = harbour.quote
    return quote[a, s, SALE] * grade_at(harbour.grade, r, g, s, cell) - quote[a, s, CHARGE]


@inlined
def days_until_full(
    boat: Any, harbour: Harbour, a: int, rate: Floats, power: float, days: float
) -> float:
    """The part of `days` before `power` times these rates fills the hold or the quoted quota."""
    kept_kg_per_day = 0.0
    for s in range(rate.size):
        kg_per_day = rate[s] * power
        kept_kg_per_day += kg_per_day * harbour.quote[a, s, KEPT]
        if kg_per_day * days > harbour.quote[a, s, ROOM]:
            days = harbour.quote[a, s, ROOM] / kg_per_day
    return boat["hold_kg"] / kept_kg_per_day if kept_kg_per_day * days > boat["hold_kg"] else days


@inlined
def crowded_rate(gears: Gears, g: int, s: int, rate: float, claimed: float, own: float) -> float:
    """Effort e divides a rate c by `1 + q e (1 - h c / q)^2`.

    That is the first-order effect of depletion on a catch rate that saturates. `claimed` is q e for
    the others, and `own` is e for the vessel itself.
    """
    q = gears.qmax[g, s]
    if q == 0.0:
        return 0.0
    elasticity = max(1.0 - rate * (gears.handling[g, s] / q), 0.0)
    return rate / (1.0 + (claimed + q * own) * elasticity * elasticity)


@inlined
def trip_value(
    boat: Any,
    waters: Waters,
    gears: Gears,
    harbour: Harbour,
    r: int,
    cell: int,
    rate: Floats,
    hope: float,
    crowds: bool,
) -> tuple[float, float]:
    """The profit that the quoted vessel expects at `hope` times these rates, and the days fished.

    With `crowds`, it allows for the boats already bound there and for half its own effort.
    """
    g, a, steaming = boat["sector"], waters.area[cell], steaming_days(boat, waters, cell)
    if steaming >= boat["sea_days"]:
        return -math.inf, 0.0
    power = hope * boat["power"]
    fishing = days_until_full(boat, harbour, a, rate, power, boat["sea_days"] - steaming)
    revenue, own = 0.0, 0.5 * fishing * boat["power"] * packing(gears, harbour, r, g, cell)
    for s in range(rate.size):
        expected = rate[s]
        if crowds:
            expected = crowded_rate(gears, g, s, expected, harbour.claimed[r, cell, s], own)
        revenue += net_price(harbour, r, g, s, cell, a) * expected
    return revenue * power * fishing - trip_cost(boat, harbour, fishing, steaming)[0], fishing


@inlined
def sail(boat: Any, gears: Gears, harbour: Harbour, r: int, cell: int, days: float) -> None:
    """Set out to fish a cell for about `days`, in sight of those who leave later."""
    boat["trip_cell"], effort = (
        cell,
        packing(gears, harbour, r, boat["sector"], cell) * boat["power"] * days,
    )
    for s in range(gears.qmax.shape[1]):
        harbour.claimed[r, cell, s] += gears.qmax[boat["sector"], s] * effort


@inlined
def sail_whole_trip(
    boat: Any, waters: Waters, gears: Gears, harbour: Harbour, r: int, cell: int
) -> None:
    """`sail`, for a rule that has not worked out when the hold would fill."""
    sail(boat, gears, harbour, r, cell, boat["sea_days"] - steaming_days(boat, waters, cell))
