"""The numbers that a visitor may change: quotas, bag and boat limits, and fuel prices.

A lever is a limit on something, and not one policy: a quota that ends and the one that follows it
are one lever. So its label is the same in every year, and in every variant that has it.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

from ...abm.scenario import Scenario
from ...abm.scenario.fishers import VesselFleet
from ...abm.scenario.management import AnyQuota, BagLimitSettings
from ...abm.scenario.tables import Steps
from ..report.words import listed, quoted
from .fuel_prices import fuel_prices, price_in
from .policy_dates import PolicyTable, first_month, handover, policy_tables, stop_month

BAG_KEYS = {"fish_per_angler": "Bag limit", "fish_per_boat": "Boat limit"}

_FUEL = ("steaming_fuel_l_per_day", "fishing_fuel_l_per_day")
_MOST_STEPS_TOLD = 3


class LimitLever(NamedTuple):
    """A quota, bag limit or boat limit."""

    label: str
    """Its name, with its unit."""
    now: str
    """What holds if it is left alone."""
    key: str
    area: str
    """The area whose quota it is, where a policy gives one for each; or else empty."""
    policies: list[str]
    """The names of those that set it, in any year."""
    pattern: PolicyTable
    """The policy from which a new one takes its other keys."""

    @property
    def kind(self) -> str:
        return BAG_KEYS.get(self.key, "Quota").lower()


class FuelLever(NamedTuple):
    """A fleet's fuel price."""

    label: str
    now: str
    fleet: str
    kind: str = "fuel price"


Lever = LimitLever | FuelLever


class _Limit(NamedTuple):
    """One limit that one policy sets."""

    label: str
    species: str
    key: str
    area: str = ""
    policy: str = ""
    """Empty where no policy sets it yet."""
    value: float | Steps = 0.0


def levers(scenario: Scenario, year: int) -> list[Lever]:
    """The quotas, bag limits and fuel prices, with what holds for each from a year on."""
    limits = list(_limits(scenario))
    by_label: dict[str, list[_Limit]] = {}
    for limit in limits:
        by_label.setdefault(limit.label, []).append(limit)
    tables = policy_tables(scenario)
    found = [_limit_lever(scenario, tables, own, limits, year) for own in by_label.values()]
    return [*found, *_fuel_levers(scenario, year)]


def _limits(scenario: Scenario) -> Iterator[_Limit]:
    """A general limit of each kind for each species caught, and then those of the policies."""
    anglers = list(scenario.anglers.values())
    for species in _caught(scenario, [*scenario.fleets.values(), *anglers]):
        yield _Limit(f"Quota of {species}, t a year", species, "catch_t")
    for species in _caught(scenario, anglers):
        for key, words in BAG_KEYS.items():
            yield _Limit(f"{words} of {species}, fish a trip", species, key)
    for name, policy in scenario.policies.items():
        if isinstance(policy, AnyQuota):
            yield from _quota_limits(name, policy, _species_of(scenario, policy))
        elif isinstance(policy, BagLimitSettings):
            species = _species_of(scenario, policy)
            for key, words in BAG_KEYS.items():
                if (fish := getattr(policy, key)) is not None:
                    label = f"{words} of {species}{_among('for', policy.sectors)}, fish a trip"
                    yield _Limit(label, species, key, policy=name, value=fish)


def _quota_limits(name: str, quota: Any, species: str) -> Iterator[_Limit]:
    kind = "Individual quota" if quota.kind == "individual-quota" else "Quota"
    by_area = quota.catch_t if isinstance(quota.catch_t, dict) else {"": quota.catch_t}
    for area, catch_t in by_area.items():
        label = (
            f"{kind} of {species}"
            + _among("in", [area] if area else quota.areas)
            + _among("for", quota.sectors or getattr(quota, "shares", None))
            + _among("by", getattr(quota, "gears", None))
            + (", with discards" if quota.counts_discards else "")
        )
        yield _Limit(f"{label}, t a year", species, "catch_t", area, name, catch_t)


def _among(word: str, names: Any) -> str:
    return f" {word} {listed(sorted(names))}" if names else ""


def _species_of(scenario: Scenario, policy: Any) -> str:
    return policy.species or next(iter(scenario.species))


def _caught(scenario: Scenario, sectors: list[Any]) -> list[str]:
    caught = {name for one in sectors for name in one.gear or scenario.species}
    return [name for name in scenario.species if name in caught]


def _limit_lever(
    scenario: Scenario,
    tables: dict[str, PolicyTable],
    own: list[_Limit],
    every: list[_Limit],
    year: int,
) -> LimitLever:
    years = scenario.simulated_years
    limit = own[0]
    own = [one for one in own if one.policy]

    def months_away(one: _Limit) -> float:
        policy = tables[one.policy]
        month = handover(policy, year)
        return max(first_month(policy, years) - month, month + 1 - stop_month(policy), 0)

    pattern = {"kind": "bag-limit" if limit.key in BAG_KEYS else "quota", "species": limit.species}
    if own:
        limit = min(own, key=months_away)
        pattern = tables[limit.policy]
    names = [one.policy for one in own]
    notes = [_schedule(own, tables, range(year, years.stop), years)]
    if pattern["kind"] == "individual-quota":
        notes.append("a change allocates the shares afresh")
    alike = [one.policy for one in every if (one.species, one.key) == (limit.species, limit.key)]
    if limit.key not in BAG_KEYS:
        alike += [
            name
            for name, one in scenario.policies.items()
            if one.kind == "harvest-control" and _species_of(scenario, one) == limit.species
        ]
    binding = [
        quoted(name)
        for name in dict.fromkeys(alike)
        if name and name not in names and stop_month(tables[name]) > 12 * year
    ]
    if binding:
        notes.append(f"{listed(binding)} will still apply")
    return LimitLever(
        label=limit.label,
        now="; ".join(notes),
        key=limit.key,
        area=limit.area,
        policies=names,
        pattern=pattern,
    )


def _schedule(
    limits: list[_Limit], tables: dict[str, PolicyTable], shown: range, years: range
) -> str:
    """The strictest of some limits in each year, such as "450 until 2004, then none"."""

    def strictest(year: int) -> str:
        values = []
        for limit in limits:
            policy = tables[limit.policy]
            if first_month(policy, years) < 12 * (year + 1) and handover(policy, year) < stop_month(
                policy
            ):
                values.append(_in_year(limit.value, year))
        return f"{min(values):g}" if values else "none"

    *steps, (last, _) = [(value, max(own)) for value, own in groupby(shown, strictest)]
    told = [f"{value} until {until}" for value, until in steps[: _MOST_STEPS_TOLD - 1]]
    return ", then ".join([*told, last if len(steps) < _MOST_STEPS_TOLD else "other values"])


def _in_year(limit: float | Steps, year: int) -> float:
    if not isinstance(limit, Steps):
        return limit
    steps = sorted(zip(limit.year, limit.value, strict=True))
    return next((value for start, value in reversed(steps) if start <= year), steps[0][1])


def _fuel_levers(scenario: Scenario, year: int) -> Iterator[FuelLever]:
    for name, fleet in scenario.fleets.items():
        if isinstance(fleet, VesselFleet) and (
            fleet.changed(*_FUEL) or (fleet.vessel_table and fleet.vessel_table.changed(*_FUEL))
        ):
            prices = fuel_prices(scenario, name)
            now = f"{price_in(prices, 12 * year):g}"
            if max(prices) > 12 * year:
                now += ", and changing later"
            label = f"Fuel price for {name}, {scenario.currency} a litre"
            yield FuelLever(label=label, now=now, fleet=name)
