"""The regulator: sets each month's rules from what has been reported, and assesses each year."""

import copy
from typing import TYPE_CHECKING

import numpy as np

from ..policies import Policy, Reports, Rules
from ..spatial.arrays import Flags, State
from .agent import FisheryAgent
from .fishing import Logbook

if TYPE_CHECKING:
    from .model import FisheryModel


class Regulator(FisheryAgent):
    """Its policies see `reports` and write `rules`. Add your own to `policies` at any time."""

    def __init__(self, model: "FisheryModel") -> None:
        super().__init__(model)
        world, replicates = model.world, model.roots.size
        self.policies: dict[str, Policy] = copy.deepcopy(world.policies)
        for policy in self.policies.values():
            for name, array in policy.state().items():
                setattr(policy, name, np.repeat(array, replicates, axis=0))
        self.rules: Rules = model.fishing.rules
        self.allowances = self.rules.allowances()
        logbook, vessels = model.fishing.logbook, model.vessels
        self.reports = Reports(
            landed_kg=np.zeros_like(logbook.landed_kg),
            dead_discards_kg=np.zeros_like(logbook.landed_kg),
            days=np.zeros_like(logbook.days),
            last_year_days=np.zeros_like(logbook.days),
            last_month_days=logbook.cell_days,
            last_month_catch_kg=logbook.cell_hooked_kg,
            vessel_landed_kg=vessels.landed_kg,
            vessel_dead_discards_kg=vessels.dead_discards_kg,
            vessel_active=vessels.boats["active"].copy(),
        )
        self._allowances_of: dict[str, slice] = {}
        self._closures_of: dict[str, slice] = {}
        self._entitlements_of: dict[str, slice] = {}

    @property
    def closed_cells(self) -> int:
        """Whole cells closed to any sector in the last month run, in replicate `focus`."""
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
        totals = ("landed_kg", "dead_discards_kg", "days", "last_year_days")
        state = self.rules.state() | {name: getattr(self.reports, name) for name in totals}
        for name, policy in self.policies.items():
            state |= {f"policies.{name}.{key}": array for key, array in policy.state().items()}
        return state

    def step(self) -> None:
        """Set this month's rules."""
        reports = self.reports
        reports.year, reports.month = self.fishery.year, self.fishery.month
        reports.vessel_active[:] = self.fishery.vessels.boats["active"]
        rules, made = self.rules, (self._allowances_of, self._closures_of, self._entitlements_of)
        for listed in (rules, *made):
            listed.clear()
        for name, policy in self.policies.items():
            if policy.period.covers(reports.year, reports.month):
                before = rules.counts
                policy.set_rules(rules, reports)
                for by_policy, start, stop in zip(made, before, rules.counts, strict=True):
                    by_policy[name] = slice(start, stop)
        rules.join_patches()
        self.allowances = rules.allowances()

    def collect_logbooks(self, logbook: Logbook) -> None:
        self.reports.landed_kg += logbook.landed_kg
        self.reports.dead_discards_kg += logbook.dead_discards_kg
        self.reports.days += logbook.days

    def closed_by(self, policy: str) -> Flags:
        """By replicate: whether a policy closed any cell this month."""
        closed = np.zeros(len(self.rules.closed), dtype=bool)
        for cells in self.rules.closures[self._closures_of.get(policy, slice(0))]:
            closed |= cells.any(axis=1)
        return closed

    def entitlements_of(self, policy: str) -> slice:
        """Where a policy's individual quotas lie among this month's."""
        return self._entitlements_of.get(policy, slice(0))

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
        for name in ("days", "landed_kg", "dead_discards_kg"):
            getattr(self.reports, name).fill(0.0)
        self.reports.vessel_landed_kg.fill(0.0)
        self.reports.vessel_dead_discards_kg.fill(0.0)

    def remove(self) -> None:
        raise RuntimeError("the regulator cannot leave; to lift all rules, clear its `policies`")
