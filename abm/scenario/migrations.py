"""Reading scenarios of older formats, so that each reruns to the numbers that it gave."""

from typing import Any

from ...core.errors import InputError

FORMAT_VERSION = 2

_ALWAYS_SAVED = {"record_maps", "record_trips", "depletion_counted_in", "edge_spillover"}
"""With a stated format, these tell a scenario that Fleetwake saved from one written by hand."""
_AS_IT_RAN = {"samples_follow_bag_limits": False, "cut_cells_ignore_later_closures": False}
"""Corrections that are turned off for a scenario that was saved before they were made."""


def in_present_format(raw: dict[str, Any]) -> dict[str, Any]:
    """A scenario's unchecked tables, in today's format. One that names no format is of today's."""
    version = raw.get("format_version")
    if version == FORMAT_VERSION and raw.keys() >= _ALWAYS_SAVED:
        return _AS_IT_RAN | raw
    if version in (FORMAT_VERSION, None):
        return raw
    if version == 1:
        return _from_format_1(raw)
    raise InputError(
        f"this Fleetwake reads formats up to {FORMAT_VERSION}, not {version!r}. Upgrade it.",
        "format_version",
    )


def _from_format_1(raw: dict[str, Any]) -> dict[str, Any]:
    """Write in what format 1 did without a key. A key that the file does give stands."""
    migrated = {"edge_spillover": False} | _AS_IT_RAN | raw
    migrated["format_version"] = FORMAT_VERSION
    for group, migrate in (("fleets", _fleet_of_format_1), ("policies", _policy_of_format_1)):
        if isinstance(tables := raw.get(group), dict):
            migrated[group] = {
                name: migrate(table) if isinstance(table, dict) else table
                for name, table in tables.items()
            }
    return migrated


def _fleet_of_format_1(fleet: dict[str, Any]) -> dict[str, Any]:
    """A trip stayed in one cell."""
    return {"trip_range_km": 0} | fleet if fleet.get("kind", "vessels") == "vessels" else fleet


def _policy_of_format_1(policy: dict[str, Any]) -> dict[str, Any]:
    """A landing obligation gave way to a quota past which fish are discarded."""
    is_obligation = policy.get("kind") == "discards" and policy.get("share") == 0
    return {"holds_past_quota": False} | policy if is_obligation else policy
