"""Anglers: parties that fish from ramps, under bag and boat limits (Fisher 2012)."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..spatial.arrays import Flags, Floats, Ints, State
from ..spatial.compiled import kernel
from ..spatial.fish.harvest import Gears, Grounds, catch_rate
from .agent import FisheryAgent
from .fishing import Fishers, Fishing
from .landings import Screen

if TYPE_CHECKING:
    from .model import FisheryModel


class Ramps(NamedTuple):
    """One group's ramps. A site is a cell within a ramp's range; a ramp's sites lie together."""

    sector: int
    season: Floats
    first_site: Ints
    cell: Ints
    nearness: Floats
    party_share: Floats
    """By party size, from 1."""
    party_power: Floats
    """What a party hooks, in lone anglers."""
    retention: float
    """The share of a belief that outlasts a month."""
    selectivity: Floats
    species_first_row: Ints


class AnglerGroup(NamedTuple):
    """A group of anglers as a run finds it."""

    ramps: Ramps
    ports: list[int]
    trips_per_year: Floats
    hearsay_fish_per_trip: float


class Outings(NamedTuple):
    """What changes. Replicate is the first axis."""

    trips_per_year: Floats
    """By ramp."""
    expected_fish: Floats
    """By site: what a lone angler is believed to hook on a trip."""
    trips: Floats
    """This month, by ramp."""
    catch_kg: Floats
    planned: Floats
    """This round's trips, by site."""
    mean_weight_kg: Floats
    """Of the fish on offer this month, over (site, species)."""


@kernel
def expected_kept(mean: float, limit: float) -> float:
    """The mean of `min(X, limit)` for X ~ Poisson(mean)."""
    reach = 12.0 * math.sqrt(mean) + 25.0  # the tails beyond this weigh under 1e-25
    if limit >= mean + reach or (mean < 1e-9 and limit >= 1.0):
        return mean
    k = max(math.floor(mean - reach), 0)
    chance, unfilled = math.exp(k * math.log(mean) - mean - math.lgamma(k + 1.0)), 0.0
    while k < limit:
        unfilled += (limit - k) * chance
        k += 1
        chance *= mean / k
    return min(limit - unfilled, mean)


@kernel
def kept_share(ramps: Ramps, lone_catch: float, bag_limit: float, boat_limit: float) -> float:
    """The share of hooked fish kept, when a party of x may keep `min(boat limit, x bag limit)`."""
    hooked = kept = 0.0
    for x in range(ramps.party_share.size):
        mean = lone_catch * ramps.party_power[x]
        hooked += ramps.party_share[x] * mean
        kept += ramps.party_share[x] * expected_kept(mean, min(boat_limit, (x + 1) * bag_limit))
    return kept / hooked if hooked > 0.0 else 1.0


@kernel
def _weigh_fish(ramps: Ramps, outings: Outings, numbers: Floats, weight_kg: Floats) -> None:
    for r in range(numbers.shape[0]):
        for site in range(ramps.cell.size):
            for s in range(ramps.species_first_row.size - 1):
                count = biomass_kg = 0.0
                for row in range(ramps.species_first_row[s], ramps.species_first_row[s + 1]):
                    fish = ramps.selectivity[row] * numbers[r, row, ramps.cell[site]]
                    count += fish
                    biomass_kg += fish * weight_kg[row]
                outings.mean_weight_kg[r, site, s] = biomass_kg / count if biomass_kg > 0.0 else 1.0


@kernel
def _spread_trips(
    ramps: Ramps,
    outings: Outings,
    closed: Flags,
    open_share: Floats,
    used_up: Flags,
    area: Ints,
    share_of_year: float,
) -> None:
    """Split each ramp's trips over its open sites, by expected catch, nearness and open area."""
    g = ramps.sector
    for r in range(closed.shape[0]):
        for ramp in range(ramps.first_site.size - 1):
            sites, total = range(ramps.first_site[ramp], ramps.first_site[ramp + 1]), 0.0
            for site in sites:
                cell = ramps.cell[site]
                # The crumb keeps anglers going, by nearness alone, when they expect nothing.
                appeal = ramps.nearness[site] * (outings.expected_fish[r, site] + 1e-12)
                appeal *= open_share[r, g, cell]
                outings.planned[r, site] = (
                    0.0 if closed[r, g, cell] or used_up[r, g, area[cell]] else appeal
                )
                total += outings.planned[r, site]
            if total > 0.0:
                for site in sites:
                    outings.planned[r, site] *= (
                        outings.trips_per_year[r, ramp] * share_of_year / total
                    )


@kernel
def _wet_lines(
    ramps: Ramps,
    outings: Outings,
    gears: Gears,
    grounds: Grounds,
    bag: Floats,
    boat: Floats,
    turns: int,
) -> None:
    """Add the trips' effort, set how many hooked fish fit in the bag, and learn the catch rates."""
    g, power, retention = ramps.sector, 0.0, ramps.retention ** (1.0 / turns)
    for x in range(ramps.party_share.size):
        power += ramps.party_share[x] * ramps.party_power[x]
    for r in range(bag.shape[0]):
        for site in range(ramps.cell.size):
            cell, trips, hooked = ramps.cell[site], outings.planned[r, site], 0.0
            if trips > 0.0:
                grounds.days[r, g, cell] += trips
                grounds.effort[r, g, cell] += trips * power
                for s in range(bag.shape[2]):
                    lone = (
                        catch_rate(gears, grounds, r, g, s, cell)
                        / outings.mean_weight_kg[r, site, s]
                    )
                    grounds.bagged[r, g, s, cell] = kept_share(
                        ramps, lone, bag[r, g, s], boat[r, g, s]
                    )
                    hooked += lone
                believed = outings.expected_fish[r, site]
                outings.expected_fish[r, site] = hooked + retention * (believed - hooked)


@kernel
def _come_home(ramps: Ramps, outings: Outings, grounds: Grounds, area: Ints) -> None:
    g = ramps.sector
    for r in range(outings.trips.shape[0]):
        for ramp in range(ramps.first_site.size - 1):
            for site in range(ramps.first_site[ramp], ramps.first_site[ramp + 1]):
                cell, trips = ramps.cell[site], outings.planned[r, site]
                if trips > 0.0:
                    outings.trips[r, ramp] += trips * grounds.cut[r, g, area[cell]]
                    for s in range(grounds.killed_kg.shape[2]):
                        landed_kg = grounds.killed_kg[r, g, s, cell] * grounds.landed[r, g, s, cell]
                        outings.catch_kg[r, ramp] += landed_kg * (trips / grounds.days[r, g, cell])


@kernel
def _show_landings(
    ramps: Ramps, outings: Outings, grounds: Grounds, by_ramp: Floats, share: Floats
) -> None:
    g = ramps.sector
    for r in range(share.shape[0]):
        for ramp, screened in enumerate(by_ramp):
            for site in range(ramps.first_site[ramp], ramps.first_site[ramp + 1]):
                cell, trips = ramps.cell[site], outings.planned[r, site]
                if trips > 0.0:
                    share[r, g, cell] += screened * trips / grounds.days[r, g, cell]


class AnglerEffort(Fishers):
    """One group's ramps, stepped together. Trips are many, so catches are their expected values."""

    def __init__(self, group: AnglerGroup, replicates: int) -> None:
        self.group, self.ramps = group, group.ramps
        by_ramp, by_site = (replicates, len(group.ports)), (replicates, group.ramps.cell.size)
        self.outings = Outings(
            trips_per_year=np.ones(by_ramp) * group.trips_per_year,
            expected_fish=np.full(by_site, group.hearsay_fish_per_trip),
            trips=np.zeros(by_ramp),
            catch_kg=np.zeros(by_ramp),
            planned=np.zeros(by_site),
            mean_weight_kg=np.ones((*by_site, group.ramps.species_first_row.size - 1)),
        )

    def state(self) -> State:
        lasting = ("trips_per_year", "expected_fish", "trips", "catch_kg")
        return {name: getattr(self.outings, name) for name in lasting}

    def start_month(self, fishing: Fishing) -> None:
        self.outings.trips.fill(0.0)
        self.outings.catch_kg.fill(0.0)
        _weigh_fish(self.ramps, self.outings, fishing.fish.numbers, fishing.gears.weight_kg)

    def plan(self, fishing: Fishing) -> None:
        rules, tables = fishing.rules, (self.ramps, self.outings)
        share_of_year = self.ramps.season[fishing.month] / fishing.turns
        allowed = (rules.closed, rules.open_share, rules.used_up)
        _spread_trips(*tables, *allowed, fishing.area, share_of_year)
        _wet_lines(
            *tables,
            fishing.gears,
            fishing.grounds,
            rules.bag_limit,
            rules.boat_limit,
            fishing.turns,
        )

    def land(self, fishing: Fishing) -> None:
        _come_home(self.ramps, self.outings, fishing.grounds, fishing.area)

    def show_landings(self, fishing: Fishing, screen: Screen) -> None:
        by_ramp = screen.share_by_port[self.group.ports]
        _show_landings(self.ramps, self.outings, fishing.grounds, by_ramp, screen.share)


class Angler(FisheryAgent):
    """The anglers of one group who use one ramp, in the replicate `model.focus`."""

    def __init__(self, model: "FisheryModel", effort: AnglerEffort, ramp: int) -> None:
        super().__init__(model)
        self._effort, self._ramp = effort, ramp
        self.group = model.world.sectors[effort.ramps.sector].name
        self.port = model.world.chart.ports[effort.group.ports[ramp]]

    @property
    def trips_per_year(self) -> float:
        """Trips by parties that they mean to make."""
        return float(self._effort.outings.trips_per_year[self.fishery.focus, self._ramp])

    @trips_per_year.setter
    def trips_per_year(self, trips: float) -> None:
        if not 0 <= trips < math.inf:
            raise ValueError(f"trips_per_year cannot be {trips!r}")
        self._effort.outings.trips_per_year[self.fishery.focus, self._ramp] = trips

    @property
    def trips(self) -> float:
        """In the last month run."""
        return float(self._effort.outings.trips[self.fishery.focus, self._ramp])

    @property
    def catch_kg(self) -> float:
        """Kept in the last month run."""
        return float(self._effort.outings.catch_kg[self.fishery.focus, self._ramp])

    def remove(self) -> None:
        """Stop fishing, in every replicate."""
        self._effort.outings.trips_per_year[:, self._ramp] = 0.0
        super().remove()
