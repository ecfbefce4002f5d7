"""The default rule: the ground with the highest expected marginal value, on beliefs alone."""

import math
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints, Records
from ....core.compiled import inlined, kernel
from ....core.machine import snapshot
from ....core.streams import uniform
from ..departures import Departures
from ..learning import slot_of
from ..preferences import draw_liked_cell, liking
from ..sailing import sail
from ..tables import FleetParameters
from ..valuation import (
    WORKSHEET_TRIPS,
    fine_at,
    set_catch_terms,
    set_trip_rates,
    trip_result,
    trip_value,
    value_trips,
)
from .protocol import CompiledRule

PROBES = 4
"""How many random cells a vessel considers, until one is open."""

_MOST_NEW_GROUNDS = 5
_LEAST_LIKING = 1e-20


class _Options(NamedTuple):
    """Scratch for the grounds that one vessel considers: those it remembers, then new ones."""

    cell: Ints
    variance: Floats
    rank: Floats
    """The profit that it hopes for, less any fine."""
    rate: Floats
    """Over (option, species)."""


@inlined
def _list_options(
    boat: Any, departures: Departures, r: int, v: int, options: _Options, species: int
) -> int:
    """List the grounds remembered and up to five unknown ones, and count them.

    Four are the neighbours of the last ground. One is anywhere within reach, and now and then is
    rumoured to be rich, even if known. Without rumours, a fleet would expect as little of
    far grounds as of the near ones that it has emptied, and once in port would never leave again.
    """
    beliefs = departures.beliefs
    parameters = departures.parameters
    context = departures.context
    g = boat["sector"]
    last = boat["cell"]
    far = -1
    rumoured = False
    habits = parameters.habits[g]
    beside = parameters.next_ground[g, max(last, 0)]
    if boat["reach"] > 0:
        for probe in range(PROBES):
            draw = uniform(boat["random_key"], 2 + probe)
            far = parameters.by_distance[boat["route"], int(draw * boat["reach"])]
            if habits["has_preferences"]:
                far = draw_liked_cell(departures.boats, parameters, context.attraction, r, v, draw)
            if fine_at(boat, parameters, context, r, far) < math.inf:
                break
        rumoured = uniform(boat["random_key"], 2 + PROBES) < habits["rumours"]
    count = habits["memory"]
    source = slot_of(beliefs, r, v, last)
    for k in range(count):
        options.cell[k] = beliefs.cell[r, v, k]
        options.variance[k] = beliefs.variance[r, v, k]
        for s in range(species):
            options.rate[k, s] = beliefs.rate[r, v, k, s]
    spill = habits["spill"] if source >= 0 else 0.0
    source = max(source, 0)
    # Each new option is written down, and then counted only if it is wanted, to avoid a branch.
    for side in range(4):
        options.cell[count] = beside[side]
        options.variance[count] = 1.0 - spill * spill * (1.0 - beliefs.variance[r, v, source])
        for s in range(species):
            usual = beliefs.usual[r, v, s]
            options.rate[count, s] = usual + spill * (beliefs.rate[r, v, source, s] - usual)
        count += (last >= 0) & (beside[side] != last) & (slot_of(beliefs, r, v, beside[side]) < 0)
    options.cell[count] = far
    options.variance[count] = 1.0
    for s in range(species):
        options.rate[count, s] = (
            parameters.prior_catch_rate[g, s] if rumoured else beliefs.usual[r, v, s]
        )
    return count + (rumoured | (slot_of(beliefs, r, v, far) < 0))


@inlined
def _choose_one(departures: Departures, r: int, v: int, options: _Options, species: int) -> None:
    """Rank the options with optimism, and sail for the first that would pay without it.

    A ground's rates are raised by `1 + b variance`, where b is exponential with mean `curiosity`.
    """
    boats = departures.boats
    beliefs = departures.beliefs
    parameters = departures.parameters
    gears = departures.gears
    context = departures.context
    boat = snapshot(boats[r, v])
    habits = parameters.habits[boat["sector"]]
    curiosity = -habits["curiosity"] * math.log(uniform(boat["random_key"], 1))
    set_catch_terms(boat, parameters, gears, context, r, v)
    count = _list_options(boat, departures, r, v, options, species)
    for first in range(0, count, WORKSHEET_TRIPS):
        cells = options.cell[first : min(count, first + WORKSHEET_TRIPS)]
        variances = options.variance[first:]
        ranks = options.rank[first:]
        rates = options.rate[first:]
        for k in range(cells.size):
            ranks[k] = (
                -fine_at(boat, parameters, context, r, cells[k]) if cells[k] >= 0 else -math.inf
            )
        for k in range(cells.size):
            is_open = ranks[k] == 0.0  # no vessel risks a fine out of curiosity
            optimism = 1.0 + curiosity * variances[k] if is_open else 1.0
            set_trip_rates(context, k, rates[k, :species], optimism)
        value_trips(boat, parameters, gears, context, r, cells, species, True)
        for k in range(cells.size):
            ranks[k] += trip_result(context, k)[0]
    if habits["attachment"] > 0.0:
        for k in range(count):
            if options.rank[k] > 0.0:
                liked = liking(boat, parameters, context.attraction, r, options.cell[k])
                # The floor keeps a ground that it dislikes above staying in port.
                options.rank[k] *= max(liked, _LEAST_LIKING) ** habits["attachment"]
    for k in range(habits["memory"]):
        beliefs.value[r, v, k] = options.rank[k]
    while True:
        best = -1
        best_rank = 0.0
        for k in range(count):
            better = options.rank[k] > best_rank
            best = k if better else best
            best_rank = options.rank[k] if better else best_rank
        if best < 0:
            return
        cell = options.cell[best]
        rate = options.rate[best, :species]
        value, days = trip_value(boat, parameters, gears, context, r, cell, rate, True)
        if value > fine_at(boat, parameters, context, r, cell):
            sail(boats[r, v], parameters, gears, context, r, cell, days)
            return
        options.rank[best] = 0.0


@inlined
def _choose_in_turn(departures: Departures, options: _Options, species: int) -> None:
    for r in range(departures.boats.shape[0]):
        for v in departures.context.order[r]:
            boat = departures.boats[r, v]
            if boat["ready"] and boat["rule"] == departures.rule:
                _choose_one(departures, r, v, options, species)


@kernel
def _choose(departures: Departures, options: _Options) -> None:
    _choose_in_turn(departures, options, options.rate.shape[1])


@kernel
def _choose_for_one_species(departures: Departures, options: _Options) -> None:
    """With a literal 1, the same steps compile without their loops over species."""
    _choose_in_turn(departures, options, 1)


class MarginalValue(CompiledRule):
    """Vessels leave in random order, and each sees where the earlier ones went."""

    def make_arrays(self, boats: Records, parameters: FleetParameters) -> None:
        size = int(parameters.habits["memory"].max()) + _MOST_NEW_GROUNDS
        species = parameters.prior_catch_rate.shape[1]
        self._options = _Options(
            cell=np.zeros(size, np.int64),
            variance=np.zeros(size),
            rank=np.zeros(size),
            rate=np.zeros((size, species)),
        )

    def choose(self, departures: Departures) -> None:
        choose = _choose_for_one_species if self._options.rate.shape[1] == 1 else _choose
        choose(departures, self._options)
