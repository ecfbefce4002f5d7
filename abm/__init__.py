"""The Mesa model, its agents, scenarios and results."""

from .anglers import Angler
from .model import FisheryModel
from .regulator import Regulator
from .results import annual_table, open_results
from .sampler import TagSampler
from .scenario import Scenario, load_scenario
from .vessels.agent import Vessel
from .world import World

__all__ = [
    "Angler",
    "FisheryModel",
    "Regulator",
    "Scenario",
    "TagSampler",
    "Vessel",
    "World",
    "annual_table",
    "load_scenario",
    "open_results",
]
