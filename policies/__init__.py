"""What a regulator may do and know."""

from .controls import BagLimit, CatchQuota, Closure, EffortControl, EffortLimit, Policy
from .period import Period
from .reports import Reports, TagReturns
from .rules import Rules

__all__ = [
    "BagLimit",
    "CatchQuota",
    "Closure",
    "EffortControl",
    "EffortLimit",
    "Period",
    "Policy",
    "Reports",
    "Rules",
    "TagReturns",
]
