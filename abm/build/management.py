"""The regulator's policies and the samplers' programmes, with every name resolved."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ...policies import (
    BagLimit,
    CatchQuota,
    Closure,
    DiscardRule,
    EffortControl,
    EffortLimit,
    IndividualQuota,
    Policy,
    RotatingClosure,
    TriggeredClosure,
)
from ...spatial.arrays import KG_PER_T, Flags, Floats, Records
from ...spatial.errors import InputError, located, position
from ...spatial.fish.equilibrium import optimal_fishing_rate
from ...spatial.fish.population import Biology
from ..sampler import TaggingPlan
from ..scenario import Scenario
from ..scenario import management as keys
from ..scenario.fishers import VesselFleet
from .chart import Chart
from .closed_places import ClosedPlaces
from .dates import Warner, period
from .sectors import Sector

_FEW_CUT = 0.2
_FLEETS, _ANGLERS = ("vessels", "pooled"), ("anglers",)


@dataclass
class Management:
    """Builds what the scenario's `policies` and `monitoring` tables describe."""

    scenario: Scenario
    chart: Chart
    closed: ClosedPlaces
    biology: Biology
    sectors: list[Sector]
    boats: Records
    warn: Warner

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
                policy = policies[name] = self._policy(name, settings)
                policy.period = period(
                    settings,
                    self.scenario.simulated_years,
                    self.warn(f"policies.{name}"),
                    getattr(settings, "months", None),
                )
                if isinstance(policy, IndividualQuota):
                    self._check_years(policy)
        held = {name: one for name, one in policies.items() if isinstance(one, IndividualQuota)}
        for (other, first), (name, second) in combinations(held.items(), 2):
            if first.overlaps(second):
                raise InputError(
                    f"covers the same catch as {other!r}. Part their dates, areas or sectors.",
                    f"policies.{name}",
                )
        return policies

    def _policy(self, name: str, settings: keys.PolicySettings) -> Policy:
        match settings:
            case keys.ClosureSettings():
                return Closure(cells=self.closed.pieces[name][0], **self._closing(name, settings))
            case keys.RotatingClosureSettings():
                return RotatingClosure(
                    cells=self.closed.pieces[name],
                    months_each=settings.months_each,
                    **self._closing(name, settings),
                )
            case keys.TriggeredClosureSettings():
                return self._triggered(name, settings)
            case keys.QuotaSettings():
                discard = settings.when_reached == "discard"
                return CatchQuota(then_discard=discard, **self._quota(settings, _FLEETS + _ANGLERS))
            case keys.IndividualQuotaSettings():
                return self._individual_quota(settings)
            case keys.DiscardSettings():
                species = self._species(settings.species)
                return DiscardRule(
                    sectors=self._bound(settings.sectors, _FLEETS, species),
                    species=species,
                    share=settings.share,
                    areas=self._areas(settings.areas),
                )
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

    def _closing(self, name: str, settings: keys.AnyClosure) -> dict[str, Any]:
        sectors = self._bound(settings.sectors, _FLEETS + _ANGLERS)
        if settings.poaching is None:
            return {"sectors": sectors}
        if not sectors[self.boats["sector"]].any():
            raise InputError(
                "has no effect, as the closure binds no vessels. Remove it.", "poaching"
            )
        if (cut := self.closed.share_in_cut_cells(name)) > _FEW_CUT:
            self.warn(f"policies.{name}.poaching")(
                f"happens only in cells that are wholly closed, and {cut:.0%} of this closure "
                "lies in others. Use smaller cells."
            )
        return {"sectors": sectors} | settings.poaching.model_dump()

    def _triggered(self, name: str, settings: keys.TriggeredClosureSettings) -> TriggeredClosure:
        species, closing = self._species(settings.species), self._closing(name, settings)
        # Anglers' trips are not boat-days, so where fleets are bound theirs are the logbooks read.
        catching = closing["sectors"] & [sector.catches[species] for sector in self.sectors]
        fleets = catching & [sector.kind in _FLEETS for sector in self.sectors]
        if not catching.any():
            raise InputError("none of the sectors that it binds catches that species.", "species")
        measure, threshold = "catch", (settings.catch_above_t or 0.0) * KG_PER_T
        if settings.catch_rate_below_kg_per_day is not None:
            measure, threshold = "catch-rate", settings.catch_rate_below_kg_per_day
        elif settings.share_of_catch_above is not None:
            measure, threshold = "share", settings.share_of_catch_above
            if len(self.biology.species) == 1:
                raise InputError(
                    "needs a second species. Use another trigger.", "share_of_catch_above"
                )
        with located("watch"):
            watched = self.chart.cover(settings.watch or settings.place).share
        return TriggeredClosure(
            cells=self.closed.pieces[name][0],
            watched=watched,
            reporting=fleets if fleets.any() and measure != "catch" else catching,
            species=species,
            measure=measure,
            threshold=threshold,
            least_days=settings.least_days,
            closed_months=settings.closed_months,
            window=np.zeros((1, settings.over_months, 3)),
            months_left=np.zeros(1, dtype=np.int64),
            **closing,
        )

    def _quota(
        self, settings: keys.QuotaSettings | keys.IndividualQuotaSettings, kinds: tuple[str, ...]
    ) -> dict[str, Any]:
        species, areas = self._species(settings.species), self._areas(settings.areas)
        each = np.eye(areas.size, dtype=bool)
        if isinstance(settings.catch_t, dict):
            with located("catch_t"):
                zones = each[
                    [position(name, self.chart.areas, "area") for name in settings.catch_t]
                ]
            quota_t = np.array(list(settings.catch_t.values()))
        else:
            if areas.sum() == 1:
                settings.unused("split_by_area", because="with one area")
            zones = each[areas] if settings.split_by_area else areas[None]
            quota_t = np.full(len(zones), settings.catch_t / len(zones))
        return {
            "sectors": self._bound(settings.sectors, kinds, species),
            "species": species,
            "quota_kg": quota_t * KG_PER_T,
            "zones": zones,
            "counts_discards": settings.counts_discards,
        }

    def _individual_quota(self, settings: keys.IndividualQuotaSettings) -> IndividualQuota:
        quota = self._quota(settings, ("vessels",))
        weights = np.zeros(self.boats.size)
        if settings.allocation == "vessel-table":
            weights = self._listed_shares(quota["sectors"])
        return IndividualQuota(
            tradable=settings.tradable,
            allocation=settings.allocation,
            vessels=quota["sectors"][self.boats["sector"]],
            weights=weights[None],
            **quota,
        )

    def _listed_shares(self, sectors: Flags) -> Floats:
        weights = np.zeros(self.boats.size)
        for g in np.flatnonzero(sectors):
            fleet = self.scenario.fleets[self.sectors[g].name]
            table = fleet.vessel_table if isinstance(fleet, VesselFleet) else None
            if table is None or table.quota_share is None:
                raise InputError(
                    f"needs a quota_share column in the vessel_table of {self.sectors[g].name!r}.",
                    "allocation",
                )
            weights[np.flatnonzero(self.boats["sector"] == g)[: len(table.port)]] = (
                table.quota_share
            )
        if not weights.any():
            raise InputError("every quota_share is zero. Raise one.", "allocation")
        return weights

    def _check_years(self, quota: IndividualQuota) -> None:
        if quota.period.first[1] != 1 or quota.period.last[1] != 12:
            key = "start" if quota.period.first[1] != 1 else "end"
            raise InputError("must be a whole year, as shares are given out each January.", key)
        first_year = self.scenario.simulated_years.start
        if quota.allocation == "catch-history" and quota.period.first[0] <= first_year:
            raise InputError(f"must be after {first_year}, to leave a catch history.", "start")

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
        who = who or "fleets of vessels"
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
