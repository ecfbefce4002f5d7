"""The regulator: sets each month's rules from what has been reported, and assesses each year."""

import copy
from typing import TYPE_CHECKING

import numpy as np

from ..policies import Policy, Reports, Rules
from ..spatial.arrays import Flags, Floats, State
from .agent import FisheryAgent

if TYPE_CHECKING:
    from .model import FisheryModel


class Regulator(FisheryAgent):
    """Its policies see `reports` and write `rules`. Add your own to `policies` at any time."""

    def __init__(self, model: "FisheryModel") -> None:
        super().__init__(model)
        world, replicates = model.world, model.roots.size
        sectors, species, areas = (
            len(world.sectors),
            len(world.biology.species),
            len(world.chart.areas),
        )
        self.policies: dict[str, Policy] = copy.deepcopy(world.policies)
        for policy in self.policies.values():
            for name, array in policy.state().items():
                setattr(policy, name, np.repeat(array, replicates, axis=0))
        self.rules = Rules(replicates, sectors, species, areas, world.chart.sea.size)
        self.allowances = self.rules.allowances()
        self.reports = Reports(
            landed_kg=np.zeros((replicates, sectors, species, areas)),
            days=np.zeros((replicates, sectors, areas)),
            last_year_days=np.zeros((replicates, sectors, areas)),
        )
        self._allowances_of: dict[str, slice] = {}

    @property
    def closed_cells(self) -> int:
        """How many cells were closed to any sector in the last month run, in replicate `focus`."""
        return int(self.rules.closed[self.fishery.focus].any(axis=0).sum())

    @property
    def as_in_scenario(self) -> bool:
        """Whether its policies are still those of the scenario, with the same settings."""
        given = self.fishery.world.policies
        return list(given) == list(self.policies) and all(
            type(policy) is type(given[name])
            and all(
                np.array_equal(value, getattr(given[name], key))
                for key, value in vars(policy).items()
                if key not in policy.state()
            )
            for name, policy in self.policies.items()
        )

    def state(self) -> State:
        state = self.rules.state()
        state |= {
            name: getattr(self.reports, name) for name in ("landed_kg", "days", "last_year_days")
        }
        for name, policy in self.policies.items():
            state |= {f"policies.{name}.{key}": array for key, array in policy.state().items()}
        return state

    def step(self) -> None:
        """Set this month's rules."""
        reports = self.reports
        reports.year, reports.month = self.fishery.year, self.fishery.month
        self.rules.clear()
        self._allowances_of.clear()
        for name, policy in self.policies.items():
            if policy.period.covers(reports.year, reports.month):
                before = self.rules.limit_count
                policy.set_rules(self.rules, reports)
                self._allowances_of[name] = slice(before, self.rules.limit_count)
        self.allowances = self.rules.allowances()

    def collect_logbooks(self, landed_kg: Floats, days: Floats) -> None:
        self.reports.landed_kg += landed_kg
        self.reports.days += days

    def limits_of(self, policy: str) -> tuple[Flags, Flags]:
        """By replicate: whether a policy set any limit this month, and whether one is used up."""
        own = self._allowances_of.get(policy, slice(0))
        left = self.allowances.left[:, own]
        reached = left <= self.allowances.crumb[:, own]
        return np.isfinite(left).sum(axis=1) > 0, reached.sum(axis=1) > 0

    def assess(self) -> None:
        """Let each policy take in the year's reports, and open the next year's books."""
        for policy in () if self.fishery.in_history else self.policies.values():
            policy.assess(self.reports)
        self.reports.last_year_days[:] = self.reports.days
        self.reports.days.fill(0.0)
        self.reports.landed_kg.fill(0.0)

    def remove(self) -> None:
        raise RuntimeError("the regulator cannot leave; to lift all rules, clear its `policies`")
