"""Moving a variant's changes to another year.

That can be done where a variant adds, ends, removes or alters rules, or sets a fuel price. Other
keys, such as the size of a fleet, hold from the start of a run.
"""

from collections.abc import Iterator
from typing import Any

from ...abm.scenario import Scenario
from ...abm.scenario.files import with_changes
from ...abm.scenario.fixed_keys import fixed_by_settings, without_keys
from ...abm.scenario.management import UserPolicySettings
from ...abm.scenario.root import BASE
from ...abm.scenario.toml_text import dotted_key
from .fuel_prices import fuel_prices, price_in, price_key, spliced
from .policy_dates import (
    PolicyTable,
    between,
    first_month,
    handover,
    part_before,
    part_from,
    policy_tables,
    stop_month,
    unused_name,
)

_WITHOUT_EFFECT = {"name", "description", "notes", "uncertainty", "regions"}
_WITH_MEMORY = ("harvest-control", "rotating-closure", "access-area")
"""These would start afresh if they were cut in two."""


class VariantDates:
    """When a variant first differs from its base, and the same variant from another year."""

    def __init__(self, base: Scenario, variant: Scenario) -> None:
        self._base = base
        self._variant = variant
        self._years = base.simulated_years
        self._old = policy_tables(base)
        self._new = policy_tables(variant)
        self._policy_months = {
            name: self._first_difference(name)
            for name in self._new | self._old
            if self._old.get(name) != self._new.get(name)
        }
        self._fuel_months = dict(self._fuel_differences()) if self._same_otherwise() else None

    @property
    def first_year(self) -> int | None:
        """The year of its first change; None if it has none, or one that cannot be moved."""
        if self._fuel_months is None:
            return None
        months: list[Any] = [*self._policy_months.values(), *self._fuel_months.values()]
        if not months or None in months or min(months) // 12 not in self._years:
            return None
        return min(months) // 12

    def moves(self, year: int) -> bool:
        """Whether starting it in this year differs from running it as written."""
        return self.first_year not in (None, year)

    def keys_held(self, year: int) -> list[str]:
        """The uncertain keys that cannot be drawn, as the base's values now hold until `year`."""
        if not self.moves(year):
            return []
        cut = [name for name in self._policy_months if self._is_replaced(name)]
        keys = [dotted_key("policies", name) for name in cut]
        keys += map(price_key, self._fuel_months or ())
        uncertain = dict.fromkeys([*self._base.uncertain_keys, *self._variant.uncertain_keys])
        return fixed_by_settings(list(uncertain), dict.fromkeys(keys), {})

    def from_year(self, year: int) -> Scenario:
        """The variant with its first change in `year`, and its later ones as far after that."""
        if self.first_year is None or self.first_year == year:
            return self._variant
        delay = 12 * (year - self.first_year)
        policies: dict[str, PolicyTable] = {}
        for name in self._old | self._new:
            for policy in self._moved(name, delay):
                own = name if name not in policies else f"{name} from {year}"
                policies[unused_name(own, policies)] = policy
        settings: dict[str, Any] = {"policies": policies}
        for fleet, first in (self._fuel_months or {}).items():
            prices = fuel_prices(self._variant, fleet)
            months = [first, *(month for month in prices if month > first)]
            later = {month + delay: price_in(prices, month) for month in months}
            settings[price_key(fleet)] = spliced(fuel_prices(self._base, fleet), later)
        return with_changes({BASE: without_keys(self._variant, self.keys_held(year))}, settings)[
            BASE
        ]

    def _moved(self, name: str, delay: int) -> Iterator[PolicyTable]:
        old = self._old.get(name)
        new = self._new.get(name)
        first = self._policy_months.get(name)
        if first is None:
            parts = [new]
        elif old is None:
            parts = [new and between(new, first + delay, stop_month(new) + delay)]
        else:
            month = max(first + delay, handover(old, (first + delay) // 12))
            parts = [part_before(old, month, self._years)]
            if new and self._is_replaced(name):
                parts.append(part_from(new, month, self._years))
        return filter(None, parts)

    def _is_replaced(self, name: str) -> bool:
        """Whether the variant removes or alters a policy of the base, beyond ending it."""
        old = self._old.get(name)
        new = self._new.get(name, {})
        return old is not None and old | {"end": None} != new | {"end": None}

    def _first_difference(self, name: str) -> int | None:
        """The month from which the two differ in a policy; None if that cannot be moved."""
        old = self._old.get(name)
        new = self._new.get(name)
        if old is None:
            return first_month(self._new[name], self._years) if self._can_move(name) else None
        if new is None:
            return first_month(old, self._years)
        if not self._is_replaced(name):
            return int(stop_month(new)) if stop_month(new) < stop_month(old) else None
        same_dates = all(old.get(key) == new.get(key) for key in ("start", "end", "first_month"))
        can_be_cut = self._can_move(name) and new["kind"] not in _WITH_MEMORY
        return first_month(old, self._years) if same_dates and can_be_cut else None

    def _can_move(self, name: str) -> bool:
        """Not if the policy may name years of its own, in a series or a list."""
        policy = self._new[name]
        is_own = isinstance(self._variant.policies[name], UserPolicySettings)
        return not is_own and "open_years" not in policy and not _has_series(policy)

    def _fuel_differences(self) -> Iterator[tuple[str, int]]:
        start = 12 * self._years.start
        for fleet in self._base.fleets:
            old = fuel_prices(self._base, fleet)
            new = fuel_prices(self._variant, fleet)
            months = sorted({max(month, start) for month in old | new})
            if differing := [m for m in months if price_in(old, m) != price_in(new, m)]:
                yield fleet, differing[0]

    def _same_otherwise(self) -> bool:
        """Whether the variant changes only policies and fuel prices. It may add regions."""
        left_out: Any = dict.fromkeys([*_WITHOUT_EFFECT, "policies"], True)
        left_out["fleets"] = {"__all__": {"fuel_price_per_l"}}
        regions = self._variant.regions
        return self._base.model_dump(exclude=left_out) == self._variant.model_dump(
            exclude=left_out
        ) and all(regions.get(name) == one for name, one in self._base.regions.items())


def _has_series(table: dict[str, Any]) -> bool:
    inner = [value for value in table.values() if isinstance(value, dict)]
    return isinstance(table.get("year"), list) or any(map(_has_series, inner))
