"""What happens on a trip, and what it earns."""

import math

from ...spatial.arrays import Floats, Ints, Records
from ...spatial.compiled import kernel
from ...spatial.fish.harvest import Gears, Grounds, catch_rate
from ...spatial.streams import address, normal, stream_key
from .choice import steaming_days, trip_number
from .learning import experience
from .tables import Beliefs, Waters

LUCK = stream_key("luck")


@kernel
def open_month(boats: Records, waters: Waters, month: int) -> None:
    """Clear the month's totals, and count the cells that a trip can reach in time to fish."""
    for r in range(boats.shape[0]):
        for v in range(boats.shape[1]):
            boat = boats[r, v]
            boat["catch_kg"] = boat["revenue"] = boat["profit"] = boat["fuel_l"] = 0.0
            boat["fishing_days"] = boat["steaming_days"] = 0.0
            boat["best_revenue_per_day"], boat["best_trip"] = -1.0, -1
            boat["chances"] = boat["trips"] = 0
            days = waters.days[boat["sector"], month] / waters.habits[boat["sector"]]["trips"]
            nearest = waters.by_distance[boat["port"]]
            low, high = 0, nearest.size
            while low < high:
                middle = (low + high) // 2
                if steaming_days(boat, waters, nearest[middle]) < days:
                    low = middle + 1
                else:
                    high = middle
            boat["reach"] = low


@kernel
def cast_off(
    boats: Records,
    waters: Waters,
    gears: Gears,
    grounds: Grounds,
    roots: Ints,
    date: int,
    turn: int,
    turns: int,
) -> None:
    """Add each trip's effort to its cell: days left after steaming, times skill, times luck.

    A trip is cut short where the catch rate on arrival would fill the hold.
    """
    for r in range(boats.shape[0]):
        for v in range(boats.shape[1]):
            boat = boats[r, v]
            g, cell = boat["sector"], boat["trip_cell"]
            if cell < 0:
                continue
            habits = waters.habits[g]
            at = address(
                roots[r], LUCK + trip_number(habits["trips"], turn, turns), boat["key"], date
            )
            power = boat["skill"] * math.exp(
                habits["luck_sd"] * (normal(at, 0) - habits["luck_sd"] / 2)
            )
            days = waters.days[g, date % 12] / habits["trips"] - steaming_days(boat, waters, cell)
            if boat["hold_kg"] < math.inf:
                kg_per_day = 0.0
                for s in range(gears.qmax.shape[1]):
                    kg_per_day += power * catch_rate(gears, grounds, r, g, s, cell)
                days = min(days, boat["hold_kg"] / kg_per_day)
            boat["trip_days"], boat["trip_effort"] = days, days * power
            grounds.days[r, g, cell] += days
            grounds.effort[r, g, cell] += days * power


@kernel
def land_trips(
    boats: Records,
    beliefs: Beliefs,
    waters: Waters,
    grounds: Grounds,
    month: int,
    turn: int,
    turns: int,
) -> None:
    """Share each cell's catch by effort, pay for the trip, note it in the diary, and learn."""
    for r in range(boats.shape[0]):
        for v in range(boats.shape[1]):
            boat = boats[r, v]
            g, cell = boat["sector"], boat["trip_cell"]
            if cell < 0:
                continue
            habits = waters.habits[g]
            trip = trip_number(habits["trips"], turn, turns)
            fishing = boat["trip_days"] * grounds.cut[r, g, waters.area[cell]]
            steaming = steaming_days(boat, waters, cell)
            share = boat["trip_effort"] / grounds.effort[r, g, cell]
            seen, revenue = beliefs.diary_rate[r, v, month, trip], 0.0
            for s in range(seen.size):
                catch_kg = share * grounds.killed_kg[r, g, s, cell]
                boat["catch_kg"] += catch_kg
                revenue += catch_kg * waters.price_per_kg[g, s]
                seen[s] = catch_kg / (fishing * boat["skill"])
            fuel_l = (
                fishing * boat["fishing_fuel_l_per_day"]
                + steaming * boat["steaming_fuel_l_per_day"]
            )
            cost = (fishing + steaming) * boat["cost_per_day"] + fuel_l * habits["fuel_price_per_l"]
            boat["revenue"] += revenue
            boat["profit"] += revenue - cost
            boat["fuel_l"] += fuel_l
            boat["fishing_days"] += fishing
            boat["steaming_days"] += steaming
            boat["trips"] += 1
            if fishing > 0.0:
                boat["cell"] = beliefs.diary_cell[r, v, month, trip] = cell
                if revenue / fishing > boat["best_revenue_per_day"]:
                    boat["best_revenue_per_day"], boat["best_trip"] = revenue / fishing, trip
                experience(beliefs, waters, r, v, g, cell, seen)


@kernel
def settle_accounts(boats: Records, profit: Floats) -> None:
    """Pay a month's fixed costs, bank the profit and add it to `profit[replicate, sector]`."""
    for r in range(boats.shape[0]):
        for v in range(boats.shape[1]):
            boat = boats[r, v]
            if boat["active"]:
                boat["profit"] -= boat["fixed_cost_per_year"] / 12.0
            boat["cash"] += boat["profit"]
            profit[r, boat["sector"]] += boat["profit"]
