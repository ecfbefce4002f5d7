"""What a variant changes in the scenario, in words."""

import calendar
import re
import tomllib
from collections.abc import Iterator
from typing import Any

import xarray as xr

from ...abm.scenario import Scenario
from ...abm.scenario.management import POLICY_KINDS
from ...abm.scenario.toml_text import Raw
from ...abm.scenario.variant_changes import with_variant
from ..wording import counted
from .words import capitalised, listed, quoted

_NOT_OF_THE_FISHERY = (
    *("name", "description", "notes", "variants"),
    *("record_monthly_maps", "record_trips", "record_ages"),
)
_NAMED = {
    "policies": "the policy",
    "fleets": "the fleet",
    "anglers": "the anglers",
    "species": "the species",
    "monitoring": "the monitoring programme",
    "markets": "the market for",
    "ports": "the port",
    "regions": "the region",
    "areas": "the area",
}
"""The tables whose entries have the user's own names, and what to call one."""
_LIMITS = {
    "fish_per_angler": "{} fish an angler",
    "fish_per_boat": "{} fish a boat",
    "min_length_mm": "at least {:g} mm",
    "max_length_mm": "at most {:g} mm",
}
_UNIT = re.compile(r"(?<!_per)_((?:mm|km2?|kg|t|l|knots)(?:_per_[a-z]+)?)$")
_MOST_VALUES = 12
_MOST_STEPS = 4


def changes_in_words(base: Scenario, variant: Scenario) -> list[str]:
    """A sentence for each thing that differs between two scenarios.

    Args:
        base: the scenario as it is.
        variant: the scenario with the changes.
    """
    return _sentences(*(one.model_dump(exclude_none=True) for one in (base, variant)))


def changes_in_results(results: xr.Dataset) -> dict[str, list[str]]:
    """Those sentences for each variant, from the scenario that a comparison's results carry."""
    base = tomllib.loads(results.attrs["scenario"])
    variants = base.get("variants", {})
    return {name: _sentences(base, with_variant(base, one)) for name, one in variants.items()}


def _sentences(base: Raw, variant: Raw) -> list[str]:
    changed = [one for one in _differences(base, variant, ()) if one[0][0] != "uncertainty"]
    said = [_sentence(*one) for one in changed if one[0][0] not in _NOT_OF_THE_FISHERY]
    # Setting a key also stops its draws, which needs no sentence of its own.
    before, after = (one.get("uncertainty", {}) for one in (base, variant))
    if any(new is not None for _, _, new in _differences(before, after, ())):
        said.append("The ranges under [uncertainty] change.")
    elif before != after and not said:
        said.append("Some values under [uncertainty] are fixed, and no longer drawn.")
    return said


def _differences(
    old: Raw, new: Raw, path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
    """The path of each value that differs, with the old and the new. None is an absent value."""
    for key in new | old:
        before: Any = old.get(key)
        after: Any = new.get(key)
        if before == after:
            continue
        if not path and key in (*_NAMED, "uncertainty"):
            yield from _differences(before or {}, after or {}, (key,))
        elif _are_alike(before, after) and key not in ("place", "watch"):
            yield from _differences(before, after, (*path, key))
        else:
            yield (*path, key), before, after


def _are_alike(old: Any, new: Any) -> bool:
    """Whether both are tables of one kind, which can be compared key by key."""
    if not (isinstance(old, dict) and isinstance(new, dict)) or _is_series(old) or _is_series(new):
        return False
    return all(old.get(tag) == new.get(tag) for tag in ("kind", "rule"))


def _sentence(path: tuple[str, ...], old: Any, new: Any) -> str:
    owner = f"{_NAMED[path[0]]} {quoted(path[1])}" if path[0] in _NAMED else ""
    if owner and len(path) == 2:
        if new is None:
            return f"{capitalised(owner)} is removed."
        if path[0] == "policies":
            replaced = f", in place of {owner}" if old is not None else ""
            return f"{capitalised(_policy(new))}{replaced}."
        return f"{capitalised(owner)} is {'added' if old is None else 'replaced'}."
    if path[0] == "policies" and path[2:] in (("start",), ("end",)):
        dates = map(_date, (new, old))
        said = "{} {}s {}, and not {}".format(capitalised(owner), path[2], *dates)
        if new is None:
            return f"{said}."
        return f"{said}; it is not in force {'before' if path[2] == 'start' else 'after'} that."
    key = " ".join(map(key_in_words, path[2:] if owner else path))
    subject = f"For {owner}, {key}" if owner else capitalised(key)
    if new is None:
        return f"{subject} is no longer {_with_unit(path[-1], old)}."
    new = _from_first_change(new, old)
    after = _with_unit(path[-1], new)
    if old is None:
        return f"{subject} becomes {after}."
    before = _with_unit(path[-1], old)
    if before == after:
        return f"{subject} takes other values."
    return f"{subject} becomes {after}, in place of {before}."


def _from_first_change(new: Any, old: Any) -> Any:
    """A series without its first step, if that only keeps the old value."""
    if not _is_series(new) or len(new["year"]) < 2:
        return new
    if new["value"][0] != old or new["year"][0] >= min(new["year"][1:]):
        return new
    return {column: values[1:] for column, values in new.items() if isinstance(values, list)}


def _policy(policy: Raw) -> str:
    """A new policy. Any key that its sentence does not use follows in brackets."""
    kind = POLICY_KINDS.class_of(policy)
    fields = kind.model_fields if kind else {}
    keys = {
        key: value
        for key, value in policy.items()
        if key != "kind" and (key not in fields or value != fields[key].default) and value != {}
    }
    is_closure = policy["kind"] == "closure"
    if is_closure:
        text = f"{_place(keys.pop('place', None))} closes"
    else:
        text = f"a new {policy['kind'].replace('-', ' ')}"
        text += f" of {_with_unit('catch_t', keys.pop('catch_t'))}" if "catch_t" in keys else ""
        text += f" for {keys.pop('species')}" if "species" in keys else ""
        text += _limits(keys) + " applies"
        text += f" in {_place(keys.pop('place'))}" if "place" in keys else ""
    if sectors := keys.pop("sectors", None):
        text += f" to {listed([quoted(name) for name in sectors])}"
    elif is_closure and "gears" not in keys:
        text += " to all fishing"
    if gears := keys.pop("gears", None):
        text += (
            f" {'with' if sectors else 'to'} the gear {listed([quoted(name) for name in gears])}"
        )
    if keys.pop("no_transit", False):
        text += ", and to passage,"
    text += f" in {_value('months', keys.pop('months'))}" if "months" in keys else ""
    text += f" from {_month_and_year(keys.pop('start'))}" if "start" in keys else ""
    text += f" to the end of {_month_and_year(keys.pop('end'))}" if "end" in keys else ""
    return text.rstrip(",") + (f" ({_pairs(keys)})" if keys else "")


def _month_and_year(date: int | str) -> str:
    year, _, month = str(date).partition("-")
    return f"{calendar.month_name[int(month)]} {year}" if month.isdecimal() else str(date)


def _date(date: int | str | None) -> str:
    return "with the run" if date is None else f"in {_month_and_year(date)}"


def _limits(keys: Raw) -> str:
    """The amounts of a bag or size limit, which are taken out of `keys`."""
    said = [words.format(keys.pop(key)) for key, words in _LIMITS.items() if key in keys]
    return f" of {listed(said)}" if said else ""


def _pairs(table: Raw) -> str:
    return "; ".join(f"{key_in_words(key)}: {_with_unit(key, one)}" for key, one in table.items())


def key_in_words(key: str) -> str:
    """A key, or its last few dotted parts, without its unit."""
    return re.sub(r"_|\.(?!\d)", " ", _UNIT.sub("", key))


def _with_unit(key: str, value: Any) -> str:
    unit = _UNIT.search(key)
    if not unit:
        return _value(key, value)
    words = unit[1].replace("_", " ")
    if _is_series(value) and len(value["year"]) <= _MOST_STEPS:
        return _series(value, f" {words}")
    text = _value(key, value)
    return f"{text} {words}" if isinstance(value, int | float) else f"{text} (in {words})"


def _is_series(value: Any) -> bool:
    return isinstance(value, dict) and all(
        isinstance(value.get(k), list) for k in ("year", "value")
    )


def _value(key: str, value: Any) -> str:
    if key == "places" and isinstance(value, list):
        return "; ".join(map(_place, value)) if len(value) <= _MOST_STEPS else str(len(value))
    if key in ("place", "watch"):
        return _place(value)
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, int | float):
        is_year = key in ("start", "end") or re.search(r"(^|_)(year|open_years|from)$", key)
        return f"{value:.10g}" if is_year and "per_year" not in key else f"{value:,.10g}"
    if _is_series(value):
        return _series(value)
    if isinstance(value, list):
        if key == "months":
            return listed([calendar.month_name[month] for month in value])
        if not 0 < len(value) <= _MOST_VALUES:
            return f"a list of {counted(len(value), 'value')}"
        return listed([_value(key, one) for one in value])
    if isinstance(value, dict):
        named = value.get("kind") or value.get("rule")
        if isinstance(named, str):
            return named
        return f"({_pairs(value)})" if 0 < len(value) <= _MOST_STEPS else "a table of values"
    return str(value) if len(str(value)) <= 60 else "a long text"


def _series(series: Raw, unit: str = "") -> str:
    years = series["year"]
    if len(years) > _MOST_STEPS:
        return f"a series of {len(years)} values from {min(years)} to {max(years)}"
    months = series.get("month") or [1] * len(years)
    steps = [
        f"{value:,.10g}{unit} from {calendar.month_name[month] + ' ' if month > 1 else ''}{year}"
        for year, month, value in sorted(zip(years, months, series["value"], strict=True))
    ]
    return listed(steps)


def _place(place: Any) -> str:
    if place is None:
        return "the whole sea"
    if isinstance(place, str):
        return f"the place {quoted(place)}"
    if isinstance(place, list):
        return _place(place[0]) if len(place) == 1 else f"the sea in {len(place)} places"
    bounds = []
    for key, signs in (("lon", "EW"), ("lat", "NS")):
        if key in place:
            ends = (f"{abs(end):g}°{signs[end < 0]}" for end in place[key])
            bounds.append("between {} and {}".format(*ends))
    spans = {
        "rows": "in rows {:g} to {:g}",
        "cols": "in columns {:g} to {:g}",
        "offshore_km": "{:g} to {:g} km offshore",
        "depth_m": "{:g} to {:g} m deep",
    }
    bounds += [words.format(*place[key]) for key, words in spans.items() if key in place]
    if "cells" in place:
        bounds.append(f"in {counted(len(place['cells']), 'listed cell')}")
    if "port" in place:
        bounds.append(f"within {place['within_km']:g} km of {place['port']}")
    if "polygon" in place:
        bounds.append(f"{'outside' if place.get('outside') else 'inside'} the mapped boundary")
    return f"the sea {', '.join(bounds)}" if bounds else "the whole sea"
