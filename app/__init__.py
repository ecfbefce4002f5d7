"""Fleetwake's commands as Python functions. Each loads on first use, to keep start-up fast."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..abm import annual_table, open_results, select_variant
    from .analysis.depletion import depletion_times, fishing_front, serial_depletion
    from .analysis.differences import differences
    from .analysis.displacement import displacement, displacement_maps, effort_by_distance
    from .analysis.robustness import robustness
    from .cases import find_case, list_cases, new_case
    from .checking import check
    from .comparing import compare
    from .outputs import write_results
    from .running import run
    from .studies import reproduce

__all__ = [
    "annual_table",
    "check",
    "compare",
    "depletion_times",
    "differences",
    "displacement",
    "displacement_maps",
    "effort_by_distance",
    "find_case",
    "fishing_front",
    "list_cases",
    "new_case",
    "open_results",
    "reproduce",
    "robustness",
    "run",
    "select_variant",
    "serial_depletion",
    "write_results",
]

_HOMES = {
    "..abm": ("annual_table", "open_results", "select_variant"),
    ".analysis.depletion": ("depletion_times", "fishing_front", "serial_depletion"),
    ".analysis.differences": ("differences",),
    ".analysis.displacement": ("displacement", "displacement_maps", "effort_by_distance"),
    ".analysis.robustness": ("robustness",),
    ".cases": ("find_case", "list_cases", "new_case"),
    ".checking": ("check",),
    ".comparing": ("compare",),
    ".outputs": ("write_results",),
    ".running": ("run",),
    ".studies": ("reproduce",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(home, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
