"""What a regulator may do and know."""

from .closures import Closure, RotatingClosure, SurveyClosure, TriggeredClosure
from .controls import BagLimit, EffortLimit, LicenceCap, SizeLimit
from .harvest_control import HarvestControl
from .harvest_rules import (
    Advice,
    CatchTrigger,
    ConstantCatch,
    ConstantRate,
    Escapement,
    HarvestRule,
    HockeyStick,
    MsyRate,
    SpawningPotential,
)
from .period import Period
from .policy import Policy
from .quotas import CatchQuota, DiscardRule, IndividualQuota
from .reports import Reports
from .rules import Rules

__all__ = [
    "Advice",
    "BagLimit",
    "CatchQuota",
    "CatchTrigger",
    "Closure",
    "ConstantCatch",
    "ConstantRate",
    "DiscardRule",
    "EffortLimit",
    "Escapement",
    "HarvestControl",
    "HarvestRule",
    "HockeyStick",
    "IndividualQuota",
    "LicenceCap",
    "MsyRate",
    "Period",
    "Policy",
    "Reports",
    "RotatingClosure",
    "Rules",
    "SizeLimit",
    "SpawningPotential",
    "SurveyClosure",
    "TriggeredClosure",
]
