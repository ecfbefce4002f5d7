"""A scenario compiled to tables: all that its replicates share and none of them changes."""

import warnings
from collections.abc import Collection
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import ScenarioWarning, located
from ..spatial.fish.edge_flux import EdgeFlux
from ..spatial.fish.harvest import Gears
from ..spatial.fish.pools import compile_gears
from .anglers.outings import AnglerGroup
from .build.choice import RuleBook
from .build.closed_places import ClosedPlaces
from .build.cut_off import cut_off_by_barriers
from .build.dates import Warn
from .build.fishers import build_anglers, build_pooled, build_record
from .build.footprint import require_memory
from .build.forcing import build_forcing
from .build.geography import Geography, same_geography
from .build.idle import idle_settings
from .build.management import Management
from .build.monitoring import build_programmes
from .build.names import Directory
from .build.prices import build_prices
from .build.seabed import build_seabed
from .build.sectors import build_creep, build_gear_parameters, build_sectors, by_sector
from .build.spillover import build_edge_flux
from .build.stock_checks import check_local_processes, stock_warnings
from .build.stocks import build_biology, build_deviations
from .build.user_code import UserCode
from .build.vessels import build_register
from .fishing.history import CatchRecord, EffortRecord
from .fishing.pooled import PooledPlan
from .scenario import Scenario
from .scenario.fishers import PooledFleet, VesselFleet
from .scenario.gears import Gear
from .scenario.values import same_settings


class World:
    """A scenario compiled to the fixed tables that all its replicates share.

    Building one checks what the schema alone cannot: names, places and dates.

    Args:
        scenario: as `load_scenario` returns it.
        like: another world. Its map and its fish, which are slow to build, are reused if they are
            the same.
        quiet: whether to keep its warnings in `notices` only, without raising them.
    """

    def __init__(
        self, scenario: Scenario, like: "World | None" = None, *, quiet: bool = False
    ) -> None:
        self._quiet = quiet
        self.scenario = scenario
        self.years = scenario.all_years
        self.simulated_years = scenario.simulated_years
        self.notices = list(scenario.notices)
        self.user_code = UserCode(scenario.folder)
        require_memory(scenario, kept=1, running=1)
        with located(file=scenario.file):
            if like and same_geography(scenario, like.scenario):
                self.geography = like.geography.reused()
            else:
                self.geography = Geography(scenario)
            if like and like.has_fish_of(scenario):
                self.biology = like.biology
            else:
                self.biology = build_biology(scenario, self.geography, self.user_code)
                check_local_processes(self.biology)
            self.forcing = build_forcing(scenario, self.biology, self._warn)
            self._build_gear_and_prices()
            self._build_fishers()
            self._build_management()
        self.notices += dict.fromkeys(self.geography.notices)
        for key, message in (*idle_settings(self), *stock_warnings(scenario, self.biology)):
            self._warn(key)(message)
        if not quiet:
            self.raise_notices()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # no model changes its world, so copies of a model can share it

    @property
    def chart(self) -> Geography:
        """Another name for `geography`."""
        return self.geography

    @cached_property
    def edge_flux(self) -> EdgeFlux | None:
        """The tables that correct the flow of fish out of closed cells, if that is done."""
        return build_edge_flux(self.scenario, self.sectors, self.biology)

    def gears_under(self, limits_mm: Floats) -> Gears:
        """The gears, with the fish that they catch sorted into legal and illegal sizes.

        Args:
            limits_mm: the least and the greatest legal length, over (sector, species, 2).
        """
        key = limits_mm.tobytes()
        if key not in self._limited_gears:
            self._limited_gears[key] = compile_gears(self.biology, self.gear_parameters, limits_mm)
        return self._limited_gears[key]

    def survival_shock(self, months_run: int) -> Floats:
        """The factor on each substock's natural survival in one month, from shocks and series.

        Args:
            months_run: the month, counted from the start of the run.
        """
        year, month = divmod(months_run, 12)
        return self.forcing.survival[year, month]

    def year_class_noise(self, roots: Ints) -> Floats:
        """Random factors on recruitment, over (replicate, year, substock).

        They go one year past the last, for the recruits that arrive as the run ends.

        Args:
            roots: the key of each replicate, as in a model's `replicate_keys`.
        """
        years = range(self.years.start, self.years.stop + 1)
        noise = []
        for species in self.biology.species:
            deviations = build_deviations(self.scenario.species[species.name].recruitment)
            substocks = [substock.name for substock in species.substocks]
            noise.append(deviations.draw(roots, species.name, substocks, years))
        return np.concatenate(noise, axis=2)

    def has_fish_of(self, scenario: Scenario) -> bool:
        """Whether another scenario has the same fish on the same map.

        Args:
            scenario: the other scenario.
        """
        for species in scenario.species.values():
            # A user's file may have been edited, and a series is cut to the years of the run.
            if species.recruitment.has_own_curve:
                return False
            if species.habitat_series and scenario.all_years != self.years:
                return False
        keys = ("sea", "regions", "ports", "species")
        return all(same_settings(getattr(scenario, k), getattr(self.scenario, k)) for k in keys)

    def raise_notices(self, given: Collection[str] = ()) -> None:
        """Raise each of its notices as a `ScenarioWarning`.

        Args:
            given: the notices that the user has had already, which are left out.
        """
        for notice in self.notices:
            if notice not in given:
                warnings.warn(notice, ScenarioWarning, stacklevel=3)

    def warn_now(self, notice: str, kind: type[ScenarioWarning] = ScenarioWarning) -> None:
        """Add a notice to the results, and raise it as a warning.

        Args:
            notice: the text.
            kind: the class of the warning.
        """
        self.notices.append(notice)
        if not self._quiet:
            warnings.warn(notice, kind, stacklevel=2)

    def _build_gear_and_prices(self) -> None:
        scenario = self.scenario
        biology = self.biology
        self.sectors = build_sectors(scenario, self.geography, biology)
        self.sector_names = [sector.name for sector in self.sectors]
        self.fleet_names = [sector.fleet for sector in self.sectors]
        """By sector: its fleet or group, which for a fleet with several gears is not its name."""
        self.towing = build_seabed(scenario, self.sectors, self.geography)
        self.gear_parameters = build_gear_parameters(self.sectors, biology)
        self.gears = compile_gears(biology, self.gear_parameters)
        """The gears under no size limit."""
        self._limited_gears: dict[bytes, Gears] = {}
        self.discard_share = by_sector(self.sectors, "discard_share", biology)
        """The share that fishers throw back under no rule, over (sector, species)."""
        self.creep = build_creep(scenario, self.sectors)
        """Fishing power over that of the first simulated month, over (month of the run, sector)."""
        self.prices = build_prices(scenario, self.geography, biology, self.sectors, self._warn)

    def _build_fishers(self) -> None:
        scenario = self.scenario
        geography = self.geography
        biology = self.biology
        rule_book = RuleBook(geography, self.user_code)
        self.register = build_register(
            scenario, self.sectors, biology, self.prices, rule_book, self._warn
        )
        self.anglers: list[AnglerGroup] = []
        self.pooled: list[PooledPlan] = []
        for g, sector in enumerate(self.sectors):
            if sector.kind == "history":
                continue
            if sector.kind == "anglers":
                with located(f"anglers.{sector.name}"):
                    settings = scenario.anglers[sector.name]
                    self.anglers.append(build_anglers(g, sector, settings, geography, biology))
            elif isinstance(fleet := scenario.fleets[sector.fleet], PooledFleet):
                with located(f"fleets.{sector.name}"):
                    by_port = self.prices.by_port
                    self.pooled.append(build_pooled(g, sector, fleet, geography, biology, by_port))
        self.records: list[CatchRecord | EffortRecord] = [
            build_record(g, self.sectors, scenario, self.pooled)
            for g, sector in enumerate(self.sectors)
            if sector.kind == "history"
        ]

    def _build_management(self) -> None:
        scenario = self.scenario
        names = Directory(self.geography, self.biology, self.sectors)
        self.closed = ClosedPlaces(scenario, self.geography)
        self.programmes = build_programmes(scenario, names, self.user_code, self._warn)
        self.policies = Management(
            scenario,
            names,
            self.closed,
            self.register.boats,
            self.programmes,
            self.user_code,
            self._warn,
        ).policies()
        for key, message in cut_off_by_barriers(
            self.policies, self.register, self.geography, self.closed.patches, self.simulated_years
        ):
            self._warn(key)(message)

    def _warn(self, key: str) -> Warn:
        return lambda message: self.notices.append(f"{key}: {message}")


def warn_of_rescaled_gear(base: World, variant: World) -> None:
    """Warn where a variant's catchability differs from the base's though its gear is the same.

    Where catchability comes from `capacity`, more boats or days lower it to match.
    """
    base_species = list(base.scenario.species)
    for sector in variant.sectors:
        old = base.scenario.fleets.get(sector.fleet)
        new = variant.scenario.fleets.get(sector.fleet)
        if not old or not new or sector.name not in base.sector_names:
            continue
        gears = [one.gears if isinstance(one, VesselFleet) else None for one in (old, new)]
        if old.gear != new.gear or gears[0] != gears[1]:
            continue
        catches = (gears[1][sector.gear].catches if gears[1] else None) or new.gear or {}
        base_sector = base.sectors[base.sector_names.index(sector.name)]
        for s, name in enumerate(variant.scenario.species):
            gear = catches.get(name, Gear())
            if not (sector.catches[s] and name in base_species and gear.by_capacity):
                continue
            factor = sector.qmax[s] / base_sector.qmax[base_species.index(name)]
            if abs(factor - 1) > 1e-9:
                variant.warn_now(
                    f"fleets.{sector.fleet}: the variant's catchability of {name} is "
                    f"{factor:.3g} times the base's, since capacity sets it. To hold it fixed, "
                    "give the gear catch_kg_per_day or qmax_per_day."
                )


def warn_of_lapsed_policies(base: World, variant: World) -> None:
    """Warn where a variant seems to mean "change this policy from then", and lifts it until
    then."""
    for name in (name for name in variant.policies if name in base.policies):
        old, new = (world.scenario.policies[name] for world in (base, variant))
        first = max(base.policies[name].period.first, (base.simulated_years.start, 1))
        later = variant.policies[name].period.first
        redated = old.model_copy(update={"start": new.start, "end": new.end})
        if first < later and not same_settings(redated, new):
            variant.warn_now(
                f"policies.{name}: the variant changes it and starts it in {later[0]}, so it is "
                "lifted until then, while the base has it. To keep it, end it then "
                "and add a second policy; a quota can also take a series of years."
            )
