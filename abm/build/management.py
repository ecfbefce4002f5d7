"""The regulator's policies and the samplers' programmes, with every name resolved."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...policies import BagLimit, CatchQuota, Closure, EffortControl, EffortLimit, Policy
from ...spatial.arrays import KG_PER_T, Flags
from ...spatial.errors import InputError, located, position
from ...spatial.fish.equilibrium import optimal_fishing_rate
from ...spatial.fish.population import Biology
from ..sampler import TaggingPlan
from ..scenario import Scenario
from ..scenario import management as keys
from .chart import Chart
from .dates import Warn, period
from .sectors import Sector

_FLEETS, _ANGLERS = ("vessels", "pooled"), ("anglers",)


@dataclass
class Management:
    """Builds what the scenario's `policies` and `monitoring` tables describe."""

    scenario: Scenario
    chart: Chart
    biology: Biology
    sectors: list[Sector]
    warn: Callable[[str], Warn]

    def programmes(self) -> list[TaggingPlan]:
        plans, areas = [], len(self.chart.areas)
        for name, settings in self.scenario.monitoring.items():
            with located(f"monitoring.{name}"):
                each, spare = divmod(settings.tags_per_year, areas)
                if each * settings.screened_share <= 1:
                    raise InputError(
                        f"{each} tags an area, with {settings.screened_share:g} of the catch "
                        "screened, could not give two recaptures a year. Raise either.",
                        "tags_per_year",
                    )
                released = each + (np.arange(areas) < spare)
                species = self._species(settings.species)
                plans.append(TaggingPlan(name, species, released, settings.screened_share))
        return plans

    def policies(self) -> dict[str, Policy]:
        """Policies for one replicate, which a model copies and widens to its batch."""
        policies = {}
        for name, settings in self.scenario.policies.items():
            with located(f"policies.{name}"):
                policy = policies[name] = self._policy(settings)
                policy.period = period(
                    settings,
                    self.scenario.simulated_years,
                    self.warn(f"policies.{name}"),
                    getattr(settings, "months", None),
                )
        return policies

    def _policy(self, settings: keys.PolicySettings) -> Policy:
        match settings:
            case keys.ClosureSettings():
                with located("place"):
                    cells = self.chart.cells(settings.place)
                return Closure(
                    sectors=self._bound(settings.sectors, _FLEETS + _ANGLERS), cells=cells
                )
            case keys.QuotaSettings():
                return self._quota(settings)
            case keys.EffortLimitSettings():
                return EffortLimit(
                    sectors=self._bound(settings.sectors, _FLEETS),
                    days_per_month=settings.days_per_month,
                    areas=self._areas(settings.areas),
                )
            case keys.EffortControlSettings():
                return self._effort_control(settings)
            case keys.BagLimitSettings():
                species = self._species(settings.species)
                per_angler, per_boat = settings.fish_per_angler, settings.fish_per_boat
                return BagLimit(
                    sectors=self._bound(settings.sectors, _ANGLERS, species),
                    species=species,
                    fish_per_angler=math.inf if per_angler is None else per_angler,
                    fish_per_boat=math.inf if per_boat is None else per_boat,
                )

    def _quota(self, settings: keys.QuotaSettings) -> CatchQuota:
        species, areas = self._species(settings.species), self._areas(settings.areas)
        if areas.sum() == 1:
            settings.unused("split_by_area", because="with one area")
        zones = np.eye(areas.size, dtype=bool)[areas] if settings.split_by_area else areas[None]
        return CatchQuota(
            sectors=self._bound(settings.sectors, _FLEETS + _ANGLERS, species),
            species=species,
            quota_kg=settings.catch_t * KG_PER_T / len(zones),
            zones=zones,
        )

    def _effort_control(self, settings: keys.EffortControlSettings) -> EffortControl:
        programmes = list(self.scenario.monitoring)
        with located("monitoring"):
            if not programmes:
                raise InputError("effort control needs tags. Add a [monitoring.NAME] table.")
            programme = programmes[_only(settings.monitoring, programmes, "programme")]
        species = self._species(self.scenario.monitoring[programme].species)
        target = settings.target_fishing_rate or optimal_fishing_rate(self.biology.species[species])
        if not 0 < target < math.inf:
            raise InputError(
                "is needed, as this species' yield has no peak.", "target_fishing_rate"
            )
        return EffortControl(
            sectors=self._bound(settings.sectors, _FLEETS, species),
            programme=programme,
            target_fishing_rate=target,
            catchability=np.full((1, len(self.chart.areas)), np.nan),
            yearly_change_cv=settings.yearly_change_cv,
            max_growth=settings.max_growth or math.inf,
        )

    def _species(self, name: str | None) -> int:
        with located("species"):
            return _only(name, list(self.scenario.species), "species")

    def _areas(self, names: list[str] | None) -> Flags:
        areas = self.chart.areas
        with located("areas"):
            return np.isin(
                range(len(areas)), [position(name, areas, "area") for name in names or areas]
            )

    def _bound(
        self, names: list[str] | None, kinds: tuple[str, ...], species: int | None = None
    ) -> Flags:
        """The sectors that a policy binds: those named, or else all that it could."""
        able = np.array(
            [s.kind in kinds and (species is None or s.catches[species]) for s in self.sectors],
            bool,
        )
        who = " and ".join(["fleets"] * ("pooled" in kinds) + ["anglers"] * ("anglers" in kinds))
        if species is not None:
            who += f" that catch {self.biology.species[species].name}"
        if names is None:
            if not able.any():
                raise InputError(f"applies to {who}, and there are none. Remove it.")
            return able
        known = [sector.name for sector in self.sectors]
        with located("sectors"):
            for name in names:
                if not able[position(name, known, "sector")]:
                    raise InputError(f"cannot bind {name!r}: this policy applies to {who}.")
        return np.isin(known, names)


def _only(name: str | None, names: list[str], what: str) -> int:
    if name is None and len(names) > 1:
        raise InputError(f"is needed, as there are several. Choose from: {', '.join(names)}.")
    return 0 if name is None else position(name, names, what)
