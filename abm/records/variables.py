"""The variables that a run records, and the labels of their dimensions."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import State
from ...core.state import Labels
from ...policies.harvest_control import NOTICES, HarvestControl
from ...policies.quotas import IndividualQuota
from ..scenario import Scenario
from ..world import World
from .ages import whole_ages
from .large_maps import StoredMaps, is_large_map


class Variable(NamedTuple):
    """A recorded quantity."""

    dims: str
    """The dimensions that follow replicate and year, separated by spaces."""
    units: str
    meaning: str
    fill: float = 0.0
    """Its value where nothing is recorded."""
    dtype: Any = np.float64
    needs: str | None = None
    """The scenario key without which it is not kept."""

    @property
    def all_dims(self) -> tuple[str, ...]:
        """Its dimensions in the results."""
        return ("variant", "replicate", "year", *self.dims.split())

    def is_kept_by(self, scenario: Scenario) -> bool:
        """Maps and trips are large, so a scenario says whether to keep them."""
        dims = self.dims.split()
        if self.needs and getattr(scenario, self.needs) is None:
            return False
        if "trip" in dims:
            return scenario.record_trips
        if "age" in dims:
            return scenario.record_ages
        if "cell" in dims:
            return scenario.record_monthly_maps if "month" in dims else scenario.record_maps
        return True


MONEY = "currency"
EFFORT = "see effort_unit"
OBSERVED = "see programme_unit"


def _map(dims: str, units: str, meaning: str) -> Variable:
    """Maps are most of the results, so they are kept in single precision."""
    return Variable(f"{dims} cell", units, meaning, dtype=np.float32)


def _of_seabed(variable: Variable) -> Variable:
    return variable._replace(needs="seabed")


def _or_nan(dims: str, units: str, meaning: str) -> Variable:
    return Variable(dims, units, meaning, fill=np.nan)


VARIABLES = {
    "biomass_t": Variable("substock", "t", "biomass of all classes on 1 January"),
    "vulnerable_biomass_t": Variable("substock", "t", "vulnerable biomass on 1 January"),
    "december_depletion": _or_nan(
        "substock",
        "1",
        "biomass after December's fishing, over the unfished biomass of that month; NaN unless "
        "`depletion_counted_in` asks for it",
    ),
    "spawning_output": Variable(
        "substock", "1", "eggs of the latest season on 1 January, as a share of the unfished number"
    ),
    "spawning_biomass_t": Variable(
        "substock",
        "t",
        "mature biomass as the spawning months start, of females only if only they count as "
        "spawners; NaN if maturity is not given",
    ),
    "numbers_at_age": Variable("substock age", "1", "fish on 1 January, with `record_ages`"),
    "catch_at_age": Variable(
        "substock age", "1", "fish landed or dead after release, with `record_ages`"
    ),
    "recruits": Variable("substock", "1", "fish that recruit in the year"),
    "killed_t": Variable("substock", "t", "landings and dead discards"),
    "catch_t": Variable("sector species", "t", "landings"),
    "dead_discards_t": Variable("sector species", "t", "fish that die after release"),
    "discards_t": Variable("sector species", "t", "fish thrown back, alive or dead"),
    "kept_fish": Variable("sector species", "1", "fish landed"),
    "released_fish": Variable("sector species", "1", "fish released or discarded, alive or dead"),
    "killed_fish": Variable("sector species", "1", "fish landed, or dead after release"),
    "mature_females": _or_nan(
        "substock", "1", "mature females on 1 January; NaN if the sexes are not modelled"
    ),
    "mature_males": _or_nan(
        "substock", "1", "mature males on 1 January; NaN if the sexes are not modelled"
    ),
    "exploitable_biomass_t": Variable(
        "sector species", "t", "biomass that the sector's gear can reach, as a mean of the months"
    ),
    "effort_km": Variable(
        "sector", "d km", "days fished times their distance from port, for sectors with `has_port`"
    ),
    "revenue": Variable("sector", MONEY, "value of the landings; zero for histories and anglers"),
    "effort": Variable("sector", EFFORT, "fishing effort, without steaming"),
    "profit": Variable(
        "sector", MONEY, "a fleet's revenue less its own costs, which leave out monitoring"
    ),
    "shortfall_t": Variable("species", "t", "recorded catch that the stock could not supply"),
    "monthly_catch_t": Variable("month sector species", "t", "landings"),
    "monthly_effort": Variable("month sector", EFFORT, "fishing effort"),
    "demand_factor": Variable(
        "month species", "1", "factor on prices that the month's landings set", fill=1.0
    ),
    "lease_price_per_kg": _or_nan(
        "month quota", MONEY, "price of leasing tradable quota; NaN while it is not in force"
    ),
    "area_catch_t": Variable("species area", "t", "landings of all sectors"),
    "area_effort": Variable("sector area", EFFORT, "fishing effort"),
    "harvest_rate": Variable("species area", "1", "landings over vulnerable biomass on 1 January"),
    "area_vulnerable_t": Variable("species area", "t", "vulnerable biomass on 1 January"),
    "fishing_rate": Variable(
        "species",
        "1/yr",
        "fishing mortality: the sum over months of -ln(1 - share of exploitable biomass killed)",
    ),
    "observation": _or_nan("programme area", OBSERVED, "what the programme reported; NaN if none"),
    "observation_truth": _or_nan(
        "programme area",
        OBSERVED,
        "true value of what the programme measures; for tags, the harvest rate",
    ),
    "sample_size": _or_nan("programme area", "1", "fish sampled, or effective number of tags"),
    "sampled_fish": Variable(
        "programme area bin",
        "1",
        "fish sampled in each bin of age or length, or lasting tags recaptured by the years since "
        "their release; see `bin_start`",
    ),
    "tags_recaptured": Variable(
        "programme area", "1", "recaptures of the tags released in the area that year"
    ),
    "tags_at_large": _or_nan(
        "programme area", "1", "live tags that are looked for, just after the year's release"
    ),
    "estimated_natural_mortality": _or_nan(
        "programme area", "1/yr", "M by the Brownie model, for tags with `years_at_large`"
    ),
    "monitoring_cost": Variable("programme", MONEY, "cost of running the programme"),
    "estimated_biomass_t": _or_nan(
        "control area", "t", "vulnerable biomass by the latest assessment; NaN if it gives none"
    ),
    "estimated_catchability": _or_nan(
        "control area", "1/d", "catchability by the latest assessment; NaN if it gives none"
    ),
    "target_days": _or_nan(
        "control area", "d", "days that the harvest rule advised; NaN if it advised none"
    ),
    "allowed_days": _or_nan(
        "control area", "d", "limit on days as announced; infinite if none, NaN while not in force"
    ),
    "target_catch_t": _or_nan(
        "control area", "t", "catch that the harvest rule advised; NaN if it advised none"
    ),
    "allowed_catch_t": _or_nan(
        "control area", "t", "limit on catch as announced; infinite if none, NaN while not in force"
    ),
    "controlled_catch_t": Variable(
        "control area", "t", "landings of the sectors that the control binds"
    ),
    "controlled_days": Variable(
        "control area", "d", "effort of the sectors that the control binds"
    ),
    "control_notices": Variable(
        "control notice", "1", "number of areas whose decision had this problem"
    ),
    "months_with_limit": Variable(
        "policy", "1", "months in which the policy limited catch or days"
    ),
    "months_at_limit": Variable(
        "policy", "1", "months that ended with one of the policy's limits used up"
    ),
    "months_closed": Variable("policy", "1", "months in which the policy closed some cells"),
    "catch_limit_t": Variable("month policy", "t", "the policy's limits on catch; zero if none"),
    "catch_limit_left_t": Variable(
        "month policy", "t", "what was left of those at the month's end"
    ),
    "catch_limit_stops": Variable(
        "month policy", "1", "1 if a limit that stops fishing had under 1% left at the month's end"
    ),
    "discount_factor": Variable(
        "", "1", "factor that gives the year's money its present value", needs="discount_rate"
    ),
    "port_catch_t": Variable("port species", "t", "vessels' landings, by the port of landing"),
    "port_revenue": Variable("port species", MONEY, "value of those landings"),
    "swept_km2": _of_seabed(Variable("sector", "km2", "hours towed times speed times gear width")),
    "trawled_share": _of_seabed(Variable("", "1", "share of the sea towed over in the year")),
    "benthic_status": _of_seabed(
        Variable("", "1", "mean relative benthic status of the sea at the year's end")
    ),
    "vessel_months_active": Variable("vessel", "1", "months in the fishery"),
    "vessel_catch_t": Variable("vessel", "t", "landings"),
    "vessel_fishing_days": Variable("vessel", "d", "days fishing"),
    "vessel_steaming_days": Variable("vessel", "d", "days steaming"),
    "vessel_fuel_l": Variable("vessel", "l", "fuel burnt"),
    "vessel_co2_t": Variable("vessel", "t", "CO2 from the fuel burnt"),
    "vessel_gear_changes": Variable("vessel", "1", "changes of gear"),
    "vessel_crew_pay": Variable("vessel", MONEY, "the crew's share"),
    "vessel_poaching_days": Variable("vessel", "d", "days fishing in closed cells"),
    "vessel_leased_t": Variable(
        "vessel", "t", "quota leased from others, less that leased to them"
    ),
    "vessel_lease_paid": Variable("vessel", MONEY, "paid for leased quota, less that received"),
    "vessel_fines": Variable("vessel", MONEY, "fines for poaching"),
    "vessel_revenue": Variable("vessel", MONEY, "value of the landings"),
    "vessel_profit": Variable(
        "vessel", MONEY, "revenue less the scenario's costs, crew pay, leases and fines"
    ),
    "biomass_map_t": _map("species", "t", "biomass on 1 January"),
    "vulnerable_map_t": _map("species", "t", "vulnerable biomass on 1 January"),
    "catch_map_t": _map("species", "t", "landings of all sectors"),
    "effort_map": _map("sector", EFFORT, "fishing effort"),
    "swept_area_ratio_map": _of_seabed(_map("", "1/yr", "area swept over the cell's area (SAR)")),
    "trawled_map": _of_seabed(_map("", "1", "share of the cell towed over in the year")),
    "benthic_status_map": _of_seabed(_map("", "1", "relative benthic status at the year's end")),
    "monthly_effort_map": _map("month sector", EFFORT, "fishing effort, in the simulated years"),
    "monthly_closed": _map("month sector", "1", "share of the cell that was closed to the sector"),
    "trip_cell": Variable(
        "month trip vessel", "1", "cell of the trip's ground; -1 for no trip", -1, np.int32
    ),
    "trip_sector": Variable(
        "month trip vessel", "1", "position of the trip's sector; -1 for no trip", -1, np.int32
    ),
    "trip_fishing_days": Variable("month trip vessel", "d", "days fishing"),
    "trip_steaming_days": Variable("month trip vessel", "d", "days steaming"),
    "trip_cost": Variable("month trip vessel", MONEY, "cost of the days at sea and the fuel"),
    "trip_revenue": Variable("month trip vessel", MONEY, "value of the landings"),
    "trip_catch_kg": Variable("month trip vessel species", "kg", "landings"),
}


def labels(world: World) -> Labels:
    """The labels along each dimension but replicate and year."""
    species = world.biology.species
    substocks = [
        f"{one.name}: {substock.name}"
        if len(species) > 1 and substock.name != one.name
        else substock.name
        for one in species
        for substock in one.substocks
    ]
    most_bins = max((programme.bins.size for programme in world.programmes), default=0)
    most_trips = int(world.register.parameters.habits["trips"].max(initial=1))
    ages = np.unique(whole_ages(world.biology)) if world.scenario.record_ages else []
    return {
        "age": [int(age) for age in ages],
        "month": list(range(1, 13)),
        "species": [one.name for one in species],
        "substock": substocks,
        "sector": world.sector_names,
        "area": world.geography.areas,
        "port": world.geography.ports,
        "programme": [programme.name for programme in world.programmes],
        "policy": list(world.policies),
        "control": [
            name for name, policy in world.policies.items() if isinstance(policy, HarvestControl)
        ],
        "notice": list(NOTICES),
        "bin": list(range(most_bins)),
        "quota": [market for policy in world.policies for market in quota_markets(world, policy)],
        "vessel": world.register.names,
        "trip": list(range(1, most_trips + 1)),
        "cell": list(range(world.geography.sea.size)),
    }


def quota_markets(world: World, name: str) -> list[str]:
    """A name for each market in quota that a policy sets up."""
    policy = world.policies[name]
    if not isinstance(policy, IndividualQuota) or not policy.tradable:
        return []
    if len(policy.zones) == 1:
        return [name]
    return [f"{name}: {world.geography.areas[areas.argmax()]}" for areas in policy.zones]


def blank_records(world: World, replicates: int) -> State:
    """An array for every variable that the scenario keeps, with nothing recorded yet."""
    return {name: _blank(name, shape) for name, shape in _shapes(world, replicates).items()}


def records_to_gather(world: World, replicates: int, variants: int) -> dict[str, Any]:
    """The same, to gather batches into. Maps that would be large over all variants go to disk."""
    records = {}
    for name, shape in _shapes(world, replicates).items():
        variable = VARIABLES[name]
        total_bytes = variants * math.prod(shape) * np.dtype(variable.dtype).itemsize
        is_large = is_large_map(variable.all_dims, total_bytes)
        records[name] = StoredMaps(shape, variable.dtype) if is_large else _blank(name, shape)
    return records


def _shapes(world: World, replicates: int) -> dict[str, tuple[int, ...]]:
    sizes = {dim: len(along) for dim, along in labels(world).items()}
    return {
        name: (replicates, len(world.years), *(sizes[dim] for dim in variable.dims.split()))
        for name, variable in VARIABLES.items()
        if variable.is_kept_by(world.scenario)
    }


def _blank(name: str, shape: tuple[int, ...]) -> np.ndarray:
    variable = VARIABLES[name]
    # Zeros take no memory until they are written to, and `np.full` would write to them.
    array = np.zeros(shape, variable.dtype)
    if variable.fill:
        array.fill(variable.fill)
    return array
