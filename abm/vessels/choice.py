"""Where to fish: the ground with the highest expected marginal value, on beliefs alone."""

import math
from typing import Any, NamedTuple

from ...spatial.arrays import Flags, Floats, Ints, Records
from ...spatial.compiled import inlined, kernel
from ...spatial.fish.harvest import Gears
from ...spatial.streams import Address, address, stream_key, uniform
from .learning import slot_of
from .tables import Beliefs, Waters

KM_PER_DAY_PER_KNOT = 1.852 * 24
CHOICE, ORDER = stream_key("choice"), stream_key("order")
PROBES = 4
"""Random cells that a vessel thinks of, until one is open."""


class Harbour(NamedTuple):
    """What vessels can see as they leave, and scratch space."""

    closed: Flags
    """Over (replicate, sector, cell)."""
    used_up: Flags
    """Over (replicate, sector, area)."""
    claimed: Floats
    """Over (cell, species): `qmax` times the effort of the boats already bound there."""
    order: Ints
    rate: Floats
    """By species."""


@inlined
def trip_number(trips: int, turn: int, turns: int) -> int:
    """Which of its evenly spread trips a vessel makes in this round of the month, or -1."""
    number = turn * trips // turns
    return number if (turn + 1) * trips // turns > number else -1


@inlined
def steaming_days(boat: Any, waters: Waters, cell: int) -> float:
    """Out and back."""
    return waters.port_km[boat["port"], cell] * (2.0 / (boat["speed_knots"] * KM_PER_DAY_PER_KNOT))


@inlined
def _is_open(harbour: Harbour, waters: Waters, r: int, g: int, cell: int) -> bool:
    return not (harbour.closed[r, g, cell] | harbour.used_up[r, g, waters.area[cell]])


@inlined
def _trip_value(
    boat: Any,
    waters: Waters,
    gears: Gears,
    claimed: Floats,
    cell: int,
    rate: Floats,
    hope: float,
    days: float,
) -> tuple[float, float]:
    """The profit expected of a trip of `days`, at `hope` times the believed rates; and days fished.

    Boats already there, and half its own effort, divide a rate c by `1 + q e (1 - h c / q)^2`: the
    first-order effect of depletion on a catch rate that saturates.
    """
    g, steaming = boat["sector"], steaming_days(boat, waters, cell)
    if steaming >= days:
        return -math.inf, 0.0
    kg_per_day = 0.0
    for s in range(rate.size):
        kg_per_day += rate[s] * hope * boat["skill"]
    fishing = days - steaming
    if kg_per_day * fishing > boat["hold_kg"]:
        fishing = boat["hold_kg"] / kg_per_day
    revenue, own = 0.0, 0.5 * fishing * boat["skill"] * gears.packing[cell]
    for s in range(rate.size):
        q = gears.qmax[g, s]
        if q > 0.0:
            elasticity = max(1.0 - rate[s] * (gears.handling[g, s] / q), 0.0)
            crowding = 1.0 + (claimed[cell, s] + q * own) * elasticity * elasticity
            revenue += waters.price_per_kg[g, s] * rate[s] / crowding
    fuel_l = fishing * boat["fishing_fuel_l_per_day"] + steaming * boat["steaming_fuel_l_per_day"]
    cost = (fishing + steaming) * boat["cost_per_day"] + fuel_l * waters.habits[g][
        "fuel_price_per_l"
    ]
    return revenue * hope * boat["skill"] * fishing - cost, fishing


@inlined
def _new_ground(
    boat: Any,
    beliefs: Beliefs,
    waters: Waters,
    harbour: Harbour,
    r: int,
    v: int,
    idea: int,
    at: Address,
) -> tuple[int, float]:
    """An unknown open cell and the doubt about it, with its expected rates left in `harbour.rate`.

    Ideas 0 to 3 are the neighbours of the last ground; idea 4 is anywhere within reach.
    """
    g, cell, source, spill = boat["sector"], -1, -1, 0.0
    if idea < 4:
        if boat["cell"] >= 0 and waters.neighbour[boat["cell"], idea] != boat["cell"]:
            cell, source = (
                waters.neighbour[boat["cell"], idea],
                slot_of(beliefs, r, v, boat["cell"]),
            )
    elif boat["reach"] > 0:
        for probe in range(PROBES):
            cell = waters.by_distance[boat["port"], int(uniform(at, 2 + probe) * boat["reach"])]
            if _is_open(harbour, waters, r, g, cell):
                break
    if cell < 0 or not _is_open(harbour, waters, r, g, cell) or slot_of(beliefs, r, v, cell) >= 0:
        return -1, 1.0
    if source >= 0:
        spill = waters.habits[g]["spill"]
    source, usual = max(source, 0), beliefs.usual[r, v]
    for s in range(usual.size):
        harbour.rate[s] = usual[s] + spill * (beliefs.rate[r, v, source, s] - usual[s])
    return cell, 1.0 - spill * spill * (1.0 - beliefs.doubt[r, v, source])


@inlined
def _choose(
    boat: Any,
    beliefs: Beliefs,
    waters: Waters,
    gears: Gears,
    harbour: Harbour,
    r: int,
    v: int,
    days: float,
    at: Address,
) -> None:
    """Rank remembered grounds and five new ones, hopefully; sail for the best that plainly pays."""
    g, claimed = boat["sector"], harbour.claimed
    slots = waters.habits[g]["memory"]
    boldness = -waters.habits[g]["curiosity"] * math.log(uniform(at, 1))
    best_rank, best_days = 0.0, 0.0
    for k in range(slots + 5):
        if k < slots:
            cell, doubt, rate = beliefs.cell[r, v, k], beliefs.doubt[r, v, k], beliefs.rate[r, v, k]
            beliefs.worth[r, v, k] = -math.inf
            if cell < 0 or not _is_open(harbour, waters, r, g, cell):
                continue
        else:
            cell, doubt = _new_ground(boat, beliefs, waters, harbour, r, v, k - slots, at)
            rate = harbour.rate
            if cell < 0:
                continue
        rank = _trip_value(boat, waters, gears, claimed, cell, rate, 1.0 + boldness * doubt, days)[
            0
        ]
        if k < slots:
            beliefs.worth[r, v, k] = rank
        if rank > best_rank:
            value, fishing = _trip_value(boat, waters, gears, claimed, cell, rate, 1.0, days)
            if value > 0.0:
                best_rank, best_days, boat["trip_cell"] = rank, fishing, cell
    cell = boat["trip_cell"]
    if cell >= 0:
        for s in range(claimed.shape[1]):
            claimed[cell, s] += gears.qmax[g, s] * gears.packing[cell] * boat["skill"] * best_days


@kernel
def choose_grounds(
    boats: Records,
    beliefs: Beliefs,
    waters: Waters,
    gears: Gears,
    harbour: Harbour,
    roots: Ints,
    date: int,
    turn: int,
    turns: int,
) -> None:
    """Set each vessel's `trip_cell`. They leave in random order, and see where the others went."""
    order = harbour.order
    for r in range(boats.shape[0]):
        harbour.claimed[:, :] = 0.0
        shuffle = address(roots[r], ORDER, turn, date)
        for v in range(order.size):
            other = int(uniform(shuffle, v) * (v + 1))
            order[v] = order[other]
            order[other] = v
        for v in order:
            boat = boats[r, v]
            boat["trip_cell"] = -1
            trips = waters.habits[boat["sector"]]["trips"]
            trip, days = (
                trip_number(trips, turn, turns),
                waters.days[boat["sector"], date % 12] / trips,
            )
            if boat["active"] and trip >= 0 and days > 0.0:
                at = address(roots[r], CHOICE + trip, boat["key"], date)
                if uniform(at, 0) < boat["activity"]:
                    boat["chances"] += 1
                    _choose(boat, beliefs, waters, gears, harbour, r, v, days, at)
