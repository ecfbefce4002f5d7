"""How much memory a scenario needs, estimated before anything is built.

The counts of arrays here are approximate tallies of what the engine allocates.
"""

from typing import NamedTuple

from ...core.errors import InputError
from ..scenario import Scenario
from ..scenario.assessments import ParallelPopulationsSettings
from ..scenario.control import HarvestControlSettings
from ..scenario.fishers import VesselFleet
from ..scenario.monitoring import (
    AgeSampleSettings,
    AnyTags,
    GeneticTagSettings,
    LengthSampleSettings,
)
from .memory_limits import FreeMemory, free_in_one_process, free_memory

_FLOAT_BYTES = 8
_MAP_VALUE_BYTES = 4
_GRAPH_BYTES_PER_CELL = 1800  # the networkx graph and the routes
_COAST_BYTES_PER_CELL = 1500  # sampling the coastline
_AGENT_BYTES = 1000
_TAGGED_FISH_BYTES = 40


class Footprint(NamedTuple):
    """Memory in bytes. Land is counted as sea, so this errs high."""

    shared: float
    """The fixed tables, which all replicates share."""
    running: float
    """The state of each replicate while it runs."""
    kept: float
    """The results of each replicate."""


class _Dimensions(NamedTuple):
    cells: int
    years: int
    areas: int
    species: int
    substocks: int
    fish_rows: int
    """Classes of fish, summed over all substocks."""
    movement_fields: int
    sectors: int
    vessels: int
    remembered_grounds: int
    trips_per_month: int


def footprint(scenario: Scenario) -> Footprint:
    """Estimate the memory that a scenario takes, in bytes."""
    size = _dimensions(scenario)
    return Footprint(
        shared=float(_shared_bytes(scenario, size)),
        running=float(_running_bytes(scenario, size)),
        kept=float(size.years * _result_bytes_per_year(scenario, size)),
    )


def require_memory(scenario: Scenario, kept: int, running: int) -> None:
    """Refuse a run that cannot fit in memory.

    Args:
        scenario: The scenario to run.
        kept: The number of replicates whose results are kept.
        running: The number of replicates that run at once, in all processes together.
    """
    size = footprint(scenario)
    replicate_bytes = size.running + size.kept
    kept_bytes = results_bytes(scenario, kept)
    _require(scenario, size.shared + running * replicate_bytes, kept_bytes, free_memory())
    if own := free_in_one_process():
        # Workers can share out the running replicates, but one process gathers all the results.
        _require(scenario, size.shared + replicate_bytes, kept_bytes, own)


def results_bytes(scenario: Scenario, kept: int) -> float:
    """The memory that the results of so many replicates take, over all variants."""
    # Results are copied once as they are stacked. Large maps go to disk, and the report reads
    # back the yearly ones of one variant at a time.
    dimensions = _dimensions(scenario)
    maps_bytes = dimensions.years * _map_bytes_per_year(scenario, dimensions)
    yearly_only = scenario.model_copy(update={"record_monthly_maps": False})
    yearly_bytes = dimensions.years * _map_bytes_per_year(yearly_only, dimensions)
    return (
        2 * kept * (footprint(scenario).kept - maps_bytes)
        + min(kept, scenario.replicates) * yearly_bytes
    )


def _require(scenario: Scenario, state_bytes: float, kept_bytes: float, free: FreeMemory) -> None:
    if state_bytes + kept_bytes <= free.bytes:
        return
    if kept_bytes <= state_bytes:
        advice = "Use fewer or larger cells, or fewer ages or vessels."
    elif scenario.record_maps:
        advice = "Run fewer replicates or years, or set record_maps = false."
    else:
        advice = "Run fewer replicates or years."
    raise InputError(
        f"needs about {(state_bytes + kept_bytes) / 1e9:,.1f} GB of memory "
        f"({kept_bytes / 1e9:,.1f} of it for results), and {free.bytes / 1e9:,.1f} GB is free "
        f"{free.where}. {advice}",
        file=scenario.file,
    )


def _dimensions(scenario: Scenario) -> _Dimensions:
    substocks = fish_rows = movement_fields = histories = 0
    for species in scenario.species.values():
        count = max(len(species.substocks), 1)
        sexes = 2 if species.sexed else 1
        substocks += count
        # Young fish fill few length classes, so an age has about half of them on average.
        fish_rows += count * species.ages * sexes * (1 + species.length_classes // 2)
        habitat = species.movement.habitat
        series = species.habitat_series
        habitat_maps = 12 if (habitat and habitat.month) or (series and series.month) else 1
        if species.recruitment.larval_dispersal_km is not None:
            fish_rows += count * len(species.recruitment.spawning_months)  # its maps of eggs
        targets = sum(len(substock.targets) for substock in species.substocks.values())
        movement_fields += habitat_maps * (1 + targets)
        if species.history:
            histories += 1
    fleets = [fleet for fleet in scenario.fleets.values() if isinstance(fleet, VesselFleet)]
    later_gears = sum(len(fleet.carried_gears) - 1 for fleet in fleets)
    height, width = scenario.sea.shape
    return _Dimensions(
        cells=height * width * scenario.sea.split_cells**2,
        years=len(scenario.all_years),
        areas=max(len(scenario.areas), 1),
        species=len(scenario.species),
        substocks=substocks,
        fish_rows=fish_rows,
        movement_fields=movement_fields,
        sectors=len(scenario.fleets) + later_gears + len(scenario.anglers) + histories,
        vessels=sum(fleet.licences for fleet in fleets),
        remembered_grounds=max((fleet.learning.memory_grounds for fleet in fleets), default=0),
        trips_per_month=max((fleet.trips_per_month for fleet in fleets), default=0),
    )


def _shared_bytes(scenario: Scenario, size: _Dimensions) -> int:
    floats_per_cell = 5 * size.fish_rows + 13 * size.movement_fields + 2 * len(scenario.ports)
    for species in scenario.species.values():
        floats_per_cell += len(species.habitat_series.maps) if species.habitat_series else 0
    per_cell = _GRAPH_BYTES_PER_CELL + _FLOAT_BYTES * floats_per_cell
    if scenario.sea.lon is not None:
        per_cell += _COAST_BYTES_PER_CELL
    forcing = _FLOAT_BYTES * 2 * 12 * size.years * size.substocks
    return size.cells * per_cell + size.vessels * _AGENT_BYTES + forcing


def _running_bytes(scenario: Scenario, size: _Dimensions) -> int:
    fish_per_cell = size.fish_rows + 2 * size.substocks + 2 * size.species
    fishing_per_cell = size.sectors * (10 + 22 * size.species)
    beliefs = (size.remembered_grounds + 12 * size.trips_per_month) * (size.species + 2)
    per_vessel = 55 + beliefs + 2 * size.species * size.areas
    floats = size.cells * (fish_per_cell + fishing_per_cell) + size.vessels * per_vessel
    for fleet in scenario.fleets.values():
        if isinstance(fleet, VesselFleet) and fleet.yearly_attraction:
            floats += size.cells * size.years // 2  # in single precision
        if isinstance(fleet, VesselFleet):
            floats += fleet.licences * (len(fleet.carried_gears) - 1) * per_vessel
    tagged_fish = 0
    for programme in scenario.monitoring.values():
        floats += size.years * size.areas * (4 + size.sectors + size.fish_rows)
        if isinstance(programme, AnyTags) and programme.tracks_single_fish:
            tagged_fish += programme.tags_per_year * programme.years_at_large
            if isinstance(programme, GeneticTagSettings):
                tagged_fish += programme.conventional_tags
    for policy in scenario.policies.values():
        match policy:
            case HarvestControlSettings(assessment=ParallelPopulationsSettings() as assessment):
                floats += size.areas * assessment.hypotheses * (15 + 2 * len(scenario.monitoring))
    return _FLOAT_BYTES * floats + _TAGGED_FISH_BYTES * tagged_fish


def _result_bytes_per_year(scenario: Scenario, size: _Dimensions) -> int:
    floats = 7 * size.substocks + 14 * size.vessels
    if scenario.record_ages:
        floats += 2 * size.substocks * max(one.ages for one in scenario.species.values())
    floats += (size.sectors + 1) * (size.species + 1) * (18 + 2 * size.areas)
    for programme in scenario.monitoring.values():
        floats += 5 * size.areas
        if isinstance(programme, AgeSampleSettings | LengthSampleSettings):
            floats += size.areas * size.fish_rows
    for policy in scenario.policies.values():
        if isinstance(policy, HarvestControlSettings):
            floats += 8 * size.areas
    if scenario.record_trips:
        floats += 12 * size.trips_per_month * size.vessels * (6 + size.species)
    return _FLOAT_BYTES * floats + _map_bytes_per_year(scenario, size)


def _map_bytes_per_year(scenario: Scenario, size: _Dimensions) -> int:
    maps = 0
    if scenario.record_maps:
        maps += 3 * size.species + size.sectors + (3 if scenario.seabed else 0)
    if scenario.record_monthly_maps:
        maps += 2 * 12 * size.sectors
    return _MAP_VALUE_BYTES * size.cells * maps
