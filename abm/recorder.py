"""What a run keeps: arrays over (replicate, year, ...), filled as the model steps."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..policies import EffortControl
from ..spatial.arrays import KG_PER_T, Floats, State
from .world import World

if TYPE_CHECKING:
    from .model import FisheryModel


class Variable(NamedTuple):
    """A recorded quantity. Its dimensions follow replicate and year."""

    dims: str
    units: str
    meaning: str
    fill: float = 0.0


MONEY, EFFORT = "currency", "see effort_unit"

VARIABLES = {
    "biomass_t": Variable("substock", "t", "biomass of all classes on 1 January"),
    "vulnerable_biomass_t": Variable("substock", "t", "vulnerable biomass on 1 January"),
    "spawning_output": Variable(
        "substock", "1", "latest season's eggs on 1 January, over unfished"
    ),
    "recruits": Variable("substock", "1", "fish that recruit in the year"),
    "killed_t": Variable("substock", "t", "landings and dead discards"),
    "catch_t": Variable("sector species", "t", "landings"),
    "dead_discards_t": Variable("sector species", "t", "fish that die after release"),
    "effort": Variable("sector", EFFORT, "fishing effort, steaming aside"),
    "profit": Variable("sector", MONEY, "revenue less all costs; zero for histories and anglers"),
    "shortfall_t": Variable("species", "t", "recorded catch that the stock could not supply"),
    "monthly_catch_t": Variable("month sector species", "t", "landings"),
    "monthly_effort": Variable("month sector", EFFORT, "fishing effort"),
    "area_catch_t": Variable("species area", "t", "landings of all sectors"),
    "area_effort": Variable("sector area", EFFORT, "fishing effort"),
    "harvest_rate": Variable("species area", "1", "landings over vulnerable biomass on 1 January"),
    "estimated_harvest_rate": Variable(
        "programme area", "1", "from tags; NaN in the history", np.nan
    ),
    "tags_recaptured": Variable("programme area", "1", "of those released in January"),
    "allowed_days": Variable(
        "control area", "d", "limit set by effort control; NaN if none", np.nan
    ),
    "target_days": Variable(
        "control area", "d", "that limit from tags alone, before any cap on growth", np.nan
    ),
    "months_with_limit": Variable("policy", "1", "months in which it limited catch or days"),
    "months_at_limit": Variable("policy", "1", "months that ended with one of its limits used up"),
    "vessel_catch_t": Variable("vessel", "t", "landings"),
    "vessel_fishing_days": Variable("vessel", "d", "days fishing"),
    "vessel_steaming_days": Variable("vessel", "d", "days steaming"),
    "vessel_fuel_l": Variable("vessel", "l", "fuel burnt"),
    "vessel_profit": Variable("vessel", MONEY, "revenue less all costs"),
    "biomass_map_t": Variable("species cell", "t", "biomass on 1 January"),
    "vulnerable_map_t": Variable("species cell", "t", "vulnerable biomass on 1 January"),
    "catch_map_t": Variable("species cell", "t", "landings of all sectors"),
    "effort_map": Variable("sector cell", EFFORT, "fishing effort"),
}


def labels(world: World) -> dict[str, list]:
    """The labels along each dimension but replicate and year."""
    species = world.biology.species
    pairs = [(one.name, substock.name) for one in species for substock in one.substocks]
    clash = len({name for _, name in pairs}) < len(pairs)
    return {
        "month": list(range(1, 13)),
        "species": [one.name for one in species],
        "substock": [f"{one}: {name}" if clash else name for one, name in pairs],
        "sector": [sector.name for sector in world.sectors],
        "area": world.chart.areas,
        "programme": [plan.name for plan in world.programmes],
        "policy": list(world.policies),
        "control": [name for name, one in world.policies.items() if isinstance(one, EffortControl)],
        "vessel": list(range(1, len(world.register.names) + 1)),
        "cell": list(range(world.chart.sea.size)),
    }


def blank_records(world: World, replicates: int) -> State:
    """Unfilled arrays for every variable that the scenario keeps. Maps are single precision."""
    sizes = {name: len(along) for name, along in labels(world).items()}
    return {
        name: np.full(
            (replicates, len(world.years), *(sizes[dim] for dim in variable.dims.split())),
            variable.fill,
            dtype=np.float32 if "cell" in variable.dims else np.float64,
        )
        for name, variable in VARIABLES.items()
        if world.scenario.record_maps or "cell" not in variable.dims
    }


class Recorder:
    """Copies the model's state into `arrays` as each year starts and each month ends."""

    def __init__(self, world: World, replicates: int) -> None:
        self.arrays = blank_records(world, replicates)
        self.arrays["recruits"][:, 0] = world.biology.life.recruits[:, 0]
        self._controls = labels(world)["control"]

    def state(self) -> State:
        return self.arrays

    def start_year(self, model: "FisheryModel") -> None:
        kept, fish, biology = self._year(model), model.fish, model.world.biology
        life = biology.life
        by_row_t = fish.numbers.sum(axis=2) * (life.weight_kg / KG_PER_T)
        kept["biomass_t"][:] = biology.by_substock(by_row_t)
        kept["vulnerable_biomass_t"][:] = biology.by_substock(by_row_t * biology.vulnerability)
        unfished_eggs = (biology.unfished_eggs * life.spawning).sum(axis=1)
        kept["spawning_output"][:] = (fish.eggs * life.spawning).sum(axis=2) / unfished_eggs
        if "biomass_map_t" in kept:
            weight_t = life.weight_kg / KG_PER_T
            kept["biomass_map_t"][:] = fish.species_map(weight_t)
            kept["vulnerable_map_t"][:] = fish.species_map(weight_t * biology.vulnerability)

    def end_month(self, model: "FisheryModel", recruits: Floats) -> None:
        """`recruits` are those that arrive as the next month starts."""
        kept, logbook, month = self._year(model), model.fishing.logbook, model.month - 1
        kept["monthly_catch_t"][:, month] = logbook.landed_kg.sum(axis=3) / KG_PER_T
        kept["monthly_effort"][:, month] = logbook.days.sum(axis=2)
        kept["area_effort"] += logbook.days
        kept["dead_discards_t"] += logbook.dead_discards_kg / KG_PER_T
        kept["killed_t"] += logbook.killed_kg / KG_PER_T
        kept["profit"] += logbook.profit
        for k, name in enumerate(model.world.policies):
            limited, reached = model.regulator.limits_of(name)
            kept["months_with_limit"][:, k] += limited
            kept["months_at_limit"][:, k] += reached
        if model.vessels.boats.size:
            boats = model.vessels.boats
            kept["vessel_catch_t"] += boats["catch_kg"] / KG_PER_T
            for name in ("fishing_days", "steaming_days", "fuel_l", "profit"):
                kept[f"vessel_{name}"] += boats[name]
        if (arrival_year := (model.months_run + 1) // 12) < len(model.world.years):
            self.arrays["recruits"][:, arrival_year] += recruits

    def end_year(self, model: "FisheryModel") -> None:
        """Call before the regulator assesses, while the year's limits still stand."""
        kept, logbook, regulator = self._year(model), model.fishing.logbook, model.regulator
        kept["catch_t"][:] = kept["monthly_catch_t"].sum(axis=1)
        kept["effort"][:] = kept["monthly_effort"].sum(axis=1)
        kept["area_catch_t"][:] = model.census.landed_kg / KG_PER_T
        kept["harvest_rate"][:] = model.census.harvest_rate()
        if "effort_map" in kept:
            kept["effort_map"][:] = logbook.days_map
            kept["catch_map_t"][:] = logbook.landed_map_kg / KG_PER_T
        if model.in_history:
            for history in model.histories:
                kept["shortfall_t"][:, history.record.species] = history.shortfall_kg / KG_PER_T
            return
        for k, sampler in enumerate(model.samplers):
            kept["estimated_harvest_rate"][:, k] = sampler.returns.harvest_rate
            kept["tags_recaptured"][:, k] = sampler.returns.recaptured
        for k, name in enumerate(self._controls):
            control = regulator.policies.get(name)
            if isinstance(control, EffortControl) and any(
                control.period.covers(model.year, month) for month in range(1, 13)
            ):
                allowed = control.allowed_days(regulator.reports)
                kept["target_days"][:, k] = control.target_days
                kept["allowed_days"][:, k] = np.where(np.isfinite(allowed), allowed, np.nan)

    def _year(self, model: "FisheryModel") -> State:
        year = model.months_run // 12
        return {name: array[:, year] for name, array in self.arrays.items()}
