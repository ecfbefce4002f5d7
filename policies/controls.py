"""The built-in policies, and the shape that every policy has."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..assessment import track_catchability
from ..spatial.arrays import Flags, Floats, State
from .period import Period
from .reports import Reports
from .rules import Rules


@dataclass(kw_only=True)
class Policy:
    """Sets rules from reports, for all the replicates of a batch at once."""

    sectors: Flags
    """Those that it binds."""
    period: Period = field(default_factory=Period)

    def set_rules(self, rules: Rules, reports: Reports) -> None:
        """Called at the start of each month of `period`."""
        raise NotImplementedError

    def assess(self, reports: Reports) -> None:
        """Called at the end of every year, in force or not, with the year's totals."""

    def state(self) -> State:
        """The arrays that the policy changes in place, for checkpoints."""
        return {}


@dataclass(kw_only=True)
class Closure(Policy):
    """No fishing in some cells."""

    cells: Flags

    def set_rules(self, rules: Rules, reports: Reports) -> None:
        rules.close(self.cells, self.sectors)


@dataclass(kw_only=True)
class CatchQuota(Policy):
    """A cap on a calendar year's landings, shared by the sectors until it is gone."""

    species: int
    quota_kg: float
    """For each row of `zones`."""
    zones: Flags
    """Over (zone, area): the groups of areas that have a quota each."""

    def set_rules(self, rules: Rules, reports: Reports) -> None:
        landed_kg = reports.landed_kg[:, :, self.species]
        for areas in self.zones:
            used_kg = (landed_kg * (self.sectors[:, None] & areas)).sum(axis=2).sum(axis=1)
            rules.limit_catch(self.quota_kg, used_kg, self.species, self.sectors, areas)


@dataclass(kw_only=True)
class EffortLimit(Policy):
    """A fixed cap on the days fished in each month."""

    days_per_month: float
    areas: Flags

    def set_rules(self, rules: Rules, reports: Reports) -> None:
        rules.limit_effort(self.days_per_month, 0.0, self.sectors, self.areas)


@dataclass(kw_only=True)
class EffortControl(Policy):
    """Each area may have `target_fishing_rate / Q` days a year, with Q tracked by tags.

    An area has no such limit until it has been fished for a year (Buckworth 2004). `max_growth`
    also caps its days at a multiple of last year's, unless it was not fished then.
    """

    programme: str
    target_fishing_rate: float
    catchability: Floats
    """Q per day, over (replicate, area); NaN while unknown."""
    yearly_change_cv: float = 0.2
    max_growth: float = math.inf

    @property
    def target_days(self) -> Floats:
        """The days that the tags say would give the target rate; NaN while Q is unknown."""
        return self.target_fishing_rate / self.catchability

    def allowed_days(self, reports: Reports) -> Floats:
        """This year's limit over (replicate, area); infinite where there is none."""
        last_year = self._days(reports.last_year_days)
        return np.fmin(
            self.target_days, self.max_growth * np.where(last_year > 0, last_year, np.inf)
        )

    def set_rules(self, rules: Rules, reports: Reports) -> None:
        allowed, used = self.allowed_days(reports), self._days(reports.days)
        for area, only in enumerate(np.eye(allowed.shape[1], dtype=bool)):
            rules.limit_effort(allowed[:, area], used[:, area], self.sectors, only)

    def assess(self, reports: Reports) -> None:
        tags = reports.tags[self.programme]
        self.catchability[:] = track_catchability(
            self.catchability,
            tags.harvest_rate,
            tags.released * tags.screened_share,
            self._days(reports.days),
            self.yearly_change_cv,
        )

    def state(self) -> State:
        return {"catchability": self.catchability}

    def _days(self, by_sector: Floats) -> Floats:
        return (by_sector * self.sectors[:, None]).sum(axis=1)


@dataclass(kw_only=True)
class BagLimit(Policy):
    """The most fish of a species that an angler, and a boat, may keep on a trip."""

    species: int
    fish_per_angler: float = math.inf
    fish_per_boat: float = math.inf

    def set_rules(self, rules: Rules, reports: Reports) -> None:
        rules.limit_bag(self.fish_per_angler, self.fish_per_boat, self.species, self.sectors)
