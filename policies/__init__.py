"""What a regulator may do and know."""

from .closures import Closure, RotatingClosure, TriggeredClosure
from .controls import BagLimit, EffortControl, EffortLimit
from .period import Period
from .policy import Policy
from .quotas import CatchQuota, DiscardRule, IndividualQuota
from .reports import Reports, TagReturns
from .rules import Rules

__all__ = [
    "BagLimit",
    "CatchQuota",
    "Closure",
    "DiscardRule",
    "EffortControl",
    "EffortLimit",
    "IndividualQuota",
    "Period",
    "Policy",
    "Reports",
    "RotatingClosure",
    "Rules",
    "TagReturns",
    "TriggeredClosure",
]
