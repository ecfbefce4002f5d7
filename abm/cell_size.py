"""Warnings where the size of the cells may decide an answer, with a size that would not."""

import math
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from ..core.arrays import Floats
from ..core.errors import CellSizeWarning
from ..spatial.sea.grid import EAST, SOUTH, Sea
from ..spatial.sea.surroundings import MOST_CELLS
from .scenario.choice import FixedMapRule
from .scenario.fishers import VesselFleet
from .scenario.values import same_settings
from .world import World

MOST_NEAR_EDGE = 0.5
"""The share of a closure that may lie within one cell of open water, and within the fish's
reach."""
MOST_TAKEN_ON_A_TRIP = 0.05
"""The share by which one trip may lower the catch rate of the only water that it can work."""

_HOW_TO_SEE = "`fleetwake compare --half-cells` shows how far the results move."


def warn_of_cell_size(worlds: Mapping[str, World]) -> None:
    """Warn of a base and its variants, in that order. Each warning is given once."""
    base, *variants = worlds.values()
    said: set[str] = set()
    for world in worlds.values():
        policies = world.scenario.policies
        # A closure that every variant shares is no part of an effect.
        closures = [
            name
            for name in world.closed.pieces
            if not all(
                same_settings(policies[name], one.scenario.policies.get(name))
                for one in (base, *variants)
            )
            or not variants
        ]
        for notice in (*_fished_down_cells(world), *_unresolved_edges(world, closures)):
            if notice in said:
                world.notices.append(notice)  # the report says which variants it bears on
            else:
                said.add(notice)
                world.warn_now(notice, CellSizeWarning)


def _unresolved_edges(world: World, closures: Collection[str]) -> Iterator[str]:
    """Spillover depends on the band along a closure's edge, which coarse cells blur.

    For an area A with an edge P against open water, the share within d of the edge is taken as
    `1 - (1 - d P / (2 A))^2`, which is exact for a square or a circle.
    """
    sea = world.geography.sea
    cell_km = math.sqrt(sea.area_km2.mean())
    for name in closures:
        shares = world.closed.shares(name)
        half_width_km = min(_half_width_km(sea, share) for share in shares)
        reach_km = _reach_of_fish_km(world, name)
        enough_km = (1 - math.sqrt(1 - MOST_NEAR_EDGE)) * half_width_km
        if min(cell_km, reach_km) > enough_km:
            yield (
                f"policies.{name}: the cell size, {cell_km:.3g} km, is too coarse for its "
                f"spillover. Fish cross its edge from about {reach_km:.0f} km inside, and over "
                "half of it is within a cell of open water. Use cells of "
                f"{_size_in_keys(sea, enough_km)} or less. {_HOW_TO_SEE}"
            )


def _half_width_km(sea: Sea, share: Floats) -> float:
    """`2 A / P`: half the side of a square, or the radius of a circle. Infinite with no edge."""
    width_km, height_km = sea.frame.side_km(sea.y)
    edge_km = np.abs(share[sea.neighbour[SOUTH]] - share) @ width_km
    edge_km += np.abs(share[sea.neighbour[EAST]] - share).sum() * height_km
    return 2 * float(share @ sea.area_km2) / edge_km if edge_km > 0 else math.inf


def _reach_of_fish_km(world: World, closure: str) -> float:
    """`sqrt(D / M)`, for the most mobile of the species that the closure's sectors catch."""
    biology = world.biology
    sea = biology.sea
    bound = [
        one for one, yes in zip(world.sectors, world.policies[closure].sectors, strict=True) if yes
    ]
    reach_km = 0.0
    for s, (species, mover) in enumerate(zip(biology.species, biology.movers, strict=True)):
        if not any(sector.catches[s] for sector in bound):
            continue
        by_row = biology.unfished_totals[0] * biology.life.weight_kg * biology.vulnerability
        by_class = by_row[biology.rows_of(s)].reshape(-1, species.classes.size).sum(axis=0)
        km2_per_year = 12 * (mover.model.spread(sea) * sea.area_km2).mean()
        km2_per_year *= np.average(mover.mobility, weights=by_class)
        mortality = np.average(species.classes.natural_mortality_per_year, weights=by_class)
        reach_km = max(reach_km, math.sqrt(km2_per_year / mortality))
    return reach_km


def _fished_down_cells(world: World) -> Iterator[str]:
    """A trip that cannot work as much water as its range holds thins its own fish too fast."""
    parameters = world.register.parameters
    sea = world.geography.sea
    for g, habits in enumerate(parameters.habits):
        sector = world.sectors[g]
        if sector.kind != "vessels":
            continue
        cells = 1 + int((parameters.near_km <= habits["range_km"]).sum(axis=1).max(initial=0))
        fleet = world.scenario.fleets[sector.fleet]
        assert isinstance(fleet, VesselFleet)
        follows_map = all(isinstance(rule, FixedMapRule) for rule in fleet.rules)
        cells = 1 if follows_map else cells
        if 1 < cells <= MOST_CELLS:
            continue  # its range, and not the grid, sets the water that it works
        rate = parameters.prior_catch_rate[g, sector.catches]
        qmax = sector.qmax[sector.catches]
        thinning = qmax * (1 - rate * sector.handling_per_kg[sector.catches] / qmax) ** 2
        per_day = np.average(thinning, weights=rate * sector.price_per_kg[sector.catches])
        taken = -math.expm1(-per_day * parameters.days[g].max() / habits["trips"] / cells)
        if taken <= MOST_TAKEN_ON_A_TRIP:
            continue
        cell_km = math.sqrt(sea.area_km2.mean())
        if follows_map:
            held = "on a fixed map stays in one cell"
            remedy = "Use larger cells, or another choice rule."
        elif cells == 1:
            held = "stays in one cell"
            remedy = f"Unless a ground is that small, set trip_range_km above {cell_km:.3g}."
        else:
            held = f"can work at most {cells} cells, which is less than its trip_range_km holds"
            remedy = "Use larger cells, or a smaller trip_range_km."
        yield (
            f"fleets.{sector.fleet}: a trip {held}, and lowers the catch rate there by about "
            f"{taken:.0%}, so earnings depend on the cell size. {remedy}"
        )


def _size_in_keys(sea: Sea, cell_km: float) -> str:
    """A cell's side, rounded down to two figures, with the key that would give it."""
    side = sea.frame.cell_size * cell_km / math.sqrt(sea.area_km2.mean())
    unit = 10.0 ** (math.floor(math.log10(side)) - 1)
    return f"{math.floor(side / unit) * unit:.2g} {'degrees' if sea.frame.geographic else 'km'}"
