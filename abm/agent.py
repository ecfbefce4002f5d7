"""What Fleetwake's Mesa agents have in common."""

import inspect
from typing import TYPE_CHECKING, Any, Protocol, cast

import mesa

from ..core.arrays import Ints
from ..policies.presumed_catch import CatchReturns
from ..spatial.fish.population import Population
from ..spatial.sea.grid import Sea
from .clock import Clock
from .fishing.rounds import Fishing
from .fishing.world_tables import WorldTables
from .mesa_callers import is_data_collector_asking


class Fishery(Protocol):
    """What an agent reads of its model. `FisheryModel`, which makes the agents, describes each."""

    clock: Clock
    sea: Sea
    fish: Population
    fishing: Fishing
    replicate_keys: Ints

    @property
    def focus(self) -> int: ...

    def value_in_focus(self, attribute: str, by_replicate: Any) -> Any: ...

    def replicates_to_change(self, attribute: str) -> int | slice: ...

    @property
    def world(self) -> WorldTables: ...

    @property
    def date(self) -> int: ...

    @property
    def year(self) -> int: ...

    @property
    def month(self) -> int: ...

    @property
    def reported_this_month(self) -> CatchReturns: ...


class FisheryAgent(mesa.Agent):
    """An agent that stands for itself in every replicate of its model's batch."""

    def __init__(self, model: Fishery) -> None:
        super().__init__(cast(mesa.Model, model))

    @property
    def fishery(self) -> Fishery:
        """The agent's `FisheryModel`."""
        return cast(Fishery, self.model)

    if not TYPE_CHECKING:  # or every misspelt attribute would pass the type checker

        def __getattr__(self, name: str) -> None:
            """`agent_reporters` ask every agent, so another kind's attribute is None to them."""
            if is_data_collector_asking() and _some_kind_has(self.model, name):
                return None
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


def _some_kind_has(model: mesa.Model, attribute: str) -> bool:
    firsts = (next(iter(agents), None) for agents in model.agents_by_type.values())
    return any(inspect.getattr_static(one, attribute, model) is not model for one in firsts)
