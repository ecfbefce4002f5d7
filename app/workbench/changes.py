"""What a visitor changes, and the scenario that it makes.

Policies combine, and the strictest holds. So a new limit takes the place of the old one and of any
that were to follow it: otherwise a looser limit would do nothing.
"""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...abm.scenario import Scenario
from ...abm.scenario.files import with_changes
from ...abm.scenario.fixed_keys import fixed_by_settings, without_keys
from ...abm.scenario.root import BASE
from ...abm.scenario.toml_text import dotted_key
from ...core.errors import InputError, located
from .closure_shapes import ClosureShape
from .fuel_prices import fuel_prices, price_key, spliced
from .levers import BAG_KEYS, FuelLever, Lever, LimitLever, levers
from .policy_dates import (
    PolicyTable,
    between,
    handover,
    part_before,
    part_from,
    policy_tables,
    unused_name,
)

YOUR_CLOSURE = "your closure"

_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_LIMIT_KEYS = ("catch_t", *BAG_KEYS)


class Changes(NamedTuple):
    """All take effect in one year, and last to the end of the run."""

    year: int
    shapes: Sequence[ClosureShape] = ()
    """The parts of the closure."""
    closed_months: Sequence[int] = ()
    """When it is closed; by default all year."""
    typed: Mapping[str, str] = {}
    """The text typed for each lever, by its label. Empty text changes nothing."""


def levers_typed(scenario: Scenario, changes: Changes) -> list[Lever]:
    """The scenario's levers in which something is typed."""
    found = levers(scenario, changes.year)
    return [lever for lever in found if changes.typed.get(lever.label, "").strip()]


def typed_value(lever: Lever, text: str) -> float:
    """The number typed in a lever. Fish are counted whole."""
    return typed_number(text, whole=isinstance(lever, LimitLever) and lever.key in BAG_KEYS)


def typed_number(text: str, whole: bool = False) -> float:
    """A number that is not negative. A comma is refused: 1,500 is read two ways in the world."""
    if not _NUMBER.fullmatch(text := text.strip()) or not math.isfinite(value := float(text)):
        raise InputError(
            f"{text!r:.30} is not a number from 0 up. Use digits, with a point for decimals and no "
            "commas or units."
        )
    if whole and value % 1:
        raise InputError(f"{text} must be a whole number.")
    return int(value) if whole else value


def changed_scenario(scenario: Scenario, changes: Changes) -> Scenario:
    """The scenario with the changes, which is the same as before until their year."""
    years = scenario.simulated_years
    year = changes.year
    if year not in years:
        raise InputError(f"must be among {years[0]}-{years[-1]}.", "From year")
    scenario = without_keys(scenario, keys_held(scenario, changes))
    settings: dict[str, Any] = {}
    new_limits = []
    for lever in levers_typed(scenario, changes):
        with located(lever.label):
            value = typed_value(lever, changes.typed[lever.label])
        if isinstance(lever, FuelLever):
            steps = spliced(fuel_prices(scenario, lever.fleet), {12 * year: value})
            settings[price_key(lever.fleet)] = steps
        else:
            new_limits.append((lever, value))
    policies = _with_limits(policy_tables(scenario), new_limits, year, years)
    if changes.shapes:
        places = [shape.place(scenario.sea.frame) for shape in changes.shapes]
        closure = {"kind": "closure", "place": places if places[1:] else places[0], "start": year}
        if changes.closed_months:
            closure["months"] = sorted(changes.closed_months)
        policies[unused_name(YOUR_CLOSURE, policies)] = closure
    # Setting the table of policies would stop every key in it from being drawn.
    return with_changes({BASE: scenario}, settings | {"policies": policies})[BASE]


def keys_held(scenario: Scenario, changes: Changes) -> list[str]:
    """The uncertain keys of each policy or fuel price that a visitor changes.

    They are drawn in neither the base nor the changed future. Otherwise the two would differ
    before the change, as the years before it keep the written value.
    """
    changed = []
    for lever in levers_typed(scenario, changes):
        if isinstance(lever, FuelLever):
            changed.append(price_key(lever.fleet))
        else:
            changed += [dotted_key("policies", name) for name in lever.policies]
    return fixed_by_settings(scenario.uncertain_keys, dict.fromkeys(changed), {})


def _with_limits(
    old: dict[str, PolicyTable], limits: list[tuple[LimitLever, float]], year: int, years: range
) -> dict[str, PolicyTable]:
    """The policies with new limits from a year on. What else a policy limits goes on as it was."""
    policies: dict[str, PolicyTable] = {}
    added: list[tuple[str, PolicyTable]] = []
    for lever, value in limits:
        others = {key: one for key, one in lever.pattern.items() if key not in _LIMIT_KEYS}
        limit = {lever.key: {lever.area: value} if lever.area else value}
        lasting = between(others | limit, handover(others, year), math.inf)
        added.append((f"your {lever.kind}", lasting))
    for name, policy in old.items():
        replaced = [lever for lever, _ in limits if name in lever.policies]
        if not replaced:
            policies[name] = policy
            continue
        month = handover(policy, year)
        if earlier := part_before(policy, month, years):
            policies[name] = earlier
        if (later := part_from(policy, month, years)) and (rest := _without(later, replaced)):
            added.append((f"{name} from {year}" if earlier else name, rest))
    for name, policy in _joined(added):
        policies[unused_name(name, policies)] = policy
    return policies


def _without(policy: PolicyTable, replaced: list[LimitLever]) -> PolicyTable | None:
    """A policy without some of its limits; None if it has no other."""
    rest = dict(policy)
    areas = {lever.area for lever in replaced}
    for key in {lever.key for lever in replaced}:
        limit = rest.pop(key)
        if "" not in areas and (others := {k: v for k, v in limit.items() if k not in areas}):
            rest[key] = others
    return rest if rest.keys() & _LIMIT_KEYS else None


def _joined(policies: list[tuple[str, PolicyTable]]) -> list[tuple[str, PolicyTable]]:
    """A bag limit and a boat limit that differ in nothing else, as one policy."""
    joined: list[tuple[str, PolicyTable]] = []
    for name, policy in policies:
        for _, other in joined:
            differing = {key for key in policy | other if policy.get(key) != other.get(key)}
            if differing == BAG_KEYS.keys() and not differing & policy.keys() & other.keys():
                other.update(policy)
                break
        else:
            joined.append((name, dict(policy)))
    return joined
