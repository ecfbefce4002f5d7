"""Controls on days fished and on anglers' bags."""

import math
from dataclasses import dataclass

import numpy as np

from ..assessment import track_catchability
from ..spatial.arrays import Flags, Floats, State
from .policy import Policy
from .reports import Reports
from .rules import Rules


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
