"""Cutting and moving a policy in time. A month is counted from January of year 0."""

import math
from collections.abc import Mapping
from typing import Any

from ...abm.scenario import Scenario

PolicyTable = dict[str, Any]
"""A policy's keys, as a scenario file has them."""

_MOST_LETTERS = 90  # of a name, leaving room for a number


def policy_tables(scenario: Scenario) -> dict[str, PolicyTable]:
    """A scenario's policies, by name."""
    return {name: one.model_dump(exclude_none=True) for name, one in scenario.policies.items()}


def first_month(policy: PolicyTable, years: range) -> int:
    """The first month of the simulated `years` in which it may be in force."""
    return max(_month(policy.get("start", years.start), 1), 12 * years.start)


def stop_month(policy: PolicyTable) -> float:
    """The first month after its end, or infinity."""
    return _month(policy["end"], 12) + 1 if "end" in policy else math.inf


def handover(policy: PolicyTable, year: int) -> int:
    """When a change in `year` takes effect: for a quota, as its fishing year opens."""
    return 12 * year + policy.get("first_month", 1) - 1


def between(policy: PolicyTable, first: int, stop: float) -> PolicyTable:
    """The policy, in force from the month `first` to the one before `stop`."""
    undated = {key: value for key, value in policy.items() if key not in ("start", "end")}
    end = {} if stop == math.inf else {"end": _date(int(stop) - 1, 12)}
    return undated | {"start": _date(first, 1)} | end


def part_before(policy: PolicyTable, month: int, years: range) -> PolicyTable | None:
    """The policy, ended before a month; None if it would then never be in force."""
    if stop_month(policy) <= month:
        return policy
    if first_month(policy, years) >= month:
        return None
    return policy | {"end": _date(month - 1, 12)}


def part_from(policy: PolicyTable, month: int, years: range) -> PolicyTable | None:
    """What is left of the policy from a month on, if anything."""
    if stop_month(policy) <= month:
        return None
    return between(policy, max(first_month(policy, years), month), stop_month(policy))


def unused_name(name: str, taken: Mapping[str, Any]) -> str:
    """The name, with a number after it if it is taken."""
    stem = name[:_MOST_LETTERS]
    names = [stem, *(f"{stem} {number}" for number in range(2, len(taken) + 2))]
    return next(one for one in names if one not in taken)


def _month(date: int | str, usual_month: int) -> int:
    year, _, month = str(date).partition("-")
    return 12 * int(year) + int(month or usual_month) - 1


def _date(month: int, usual_month: int) -> int | str:
    year, index = divmod(month, 12)
    return year if index + 1 == usual_month else f"{year}-{index + 1:02}"
