"""Fleetwake's commands as Python functions. Each loads on first use, to keep start-up fast."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..abm import annual_table, open_results
    from .cases import list_cases, new_case
    from .checking import check
    from .outputs import write_results
    from .running import run

__all__ = [
    "annual_table",
    "check",
    "list_cases",
    "new_case",
    "open_results",
    "run",
    "write_results",
]

_HOMES = {
    "annual_table": "..abm",
    "open_results": "..abm",
    "list_cases": ".cases",
    "new_case": ".cases",
    "check": ".checking",
    "write_results": ".outputs",
    "run": ".running",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)
