"""The scenario file: its schema, and reading and writing it."""

from .files import load_scenario, load_variants, scenario_toml
from .root import Scenario

__all__ = ["Scenario", "load_scenario", "load_variants", "scenario_toml"]
