"""The default rule: the ground with the highest expected marginal value, on beliefs alone."""

import math
from typing import Any

from ....spatial.compiled import inlined, kernel
from ....spatial.streams import uniform
from ..learning import slot_of
from ..tables import Beliefs, Waters
from ..valuation import Harbour, get_quote, risk, sail, trip_value
from .protocol import CompiledRule, Departures

PROBES = 4
"""Random cells that a vessel thinks of, until one is open."""


@inlined
def _new_ground(
    boat: Any, beliefs: Beliefs, waters: Waters, harbour: Harbour, r: int, v: int, idea: int
) -> tuple[int, float]:
    """An unknown cell and the doubt about it, with its expected rates left in `harbour.rate`.

    Ideas 0 to 3 are the neighbours of the last ground. Idea 4 is anywhere within reach, and now and
    then is rumoured to be rich, even if known. Without rumours, a fleet would expect as little of
    far grounds as of the near ones that it has emptied, and once in port would never leave again.
    """
    last, cell, source, spill = boat["cell"], -1, -1, 0.0
    if idea < 4:
        if last >= 0 and waters.neighbour[last, idea] != last:
            cell, source = waters.neighbour[last, idea], slot_of(beliefs, r, v, last)
    elif boat["reach"] > 0:
        for probe in range(PROBES):
            nth = int(uniform(boat["dice"], 2 + probe) * boat["reach"])
            cell = waters.by_distance[boat["port"], nth]
            if risk(boat, waters, harbour, r, cell) < math.inf:
                break
        if uniform(boat["dice"], 2 + PROBES) < waters.habits[boat["sector"]]["rumours"]:
            for s in range(harbour.rate.size):
                harbour.rate[s] = waters.hearsay[boat["sector"], s]
            return cell, 1.0
    if cell < 0 or slot_of(beliefs, r, v, cell) >= 0:
        return -1, 1.0
    if source >= 0:
        spill = waters.habits[boat["sector"]]["spill"]
    source, usual = max(source, 0), beliefs.usual[r, v]
    for s in range(usual.size):
        harbour.rate[s] = usual[s] + spill * (beliefs.rate[r, v, source, s] - usual[s])
    return cell, 1.0 - spill * spill * (1.0 - beliefs.doubt[r, v, source])


@inlined
def _choose_one(departures: Departures, r: int, v: int) -> None:
    """Rank remembered grounds and five new ones, hopefully; sail for the best that plainly pays."""
    _, boats, beliefs, waters, gears, harbour, _ = departures
    boat = boats[r, v]
    habits = waters.habits[boat["sector"]]
    slots, boldness = habits["memory"], -habits["curiosity"] * math.log(uniform(boat["dice"], 1))
    get_quote(boat, waters, gears, harbour, r, v)
    best, best_rank, best_days = -1, 0.0, 0.0
    for k in range(slots + 5):
        if k < slots:
            cell, doubt, rate = beliefs.cell[r, v, k], beliefs.doubt[r, v, k], beliefs.rate[r, v, k]
            beliefs.worth[r, v, k] = -math.inf
        else:
            cell, doubt = _new_ground(boat, beliefs, waters, harbour, r, v, k - slots)
            rate = harbour.rate
        fine = risk(boat, waters, harbour, r, cell) if cell >= 0 else math.inf
        if fine == math.inf:
            continue
        hope = 1.0 + boldness * doubt * (fine == 0.0)  # nobody risks a fine out of curiosity
        rank = trip_value(boat, waters, gears, harbour, r, cell, rate, hope, True)[0] - fine
        if k < slots:
            beliefs.worth[r, v, k] = rank
        if rank > best_rank:
            value, days = trip_value(boat, waters, gears, harbour, r, cell, rate, 1.0, True)
            if value > fine:
                best, best_rank, best_days = cell, rank, days
    if best >= 0:
        sail(boat, gears, harbour, r, best, best_days)


@kernel
def _choose(departures: Departures) -> None:
    for r in range(departures.boats.shape[0]):
        for v in departures.harbour.order[r]:
            boat = departures.boats[r, v]
            if boat["ready"] and boat["rule"] == departures.rule:
                _choose_one(departures, r, v)


class MarginalValue(CompiledRule):
    """Vessels leave in random order, and each sees where the earlier ones went."""

    def choose(self, departures: Departures) -> None:
        _choose(departures)
