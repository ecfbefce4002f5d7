"""What a regulator may do and know."""

from .harvest_rules import Advice, HarvestRule
from .policy import Policy
from .reports import Reports
from .rules import Rules

__all__ = ["Advice", "HarvestRule", "Policy", "Reports", "Rules"]
