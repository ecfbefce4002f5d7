"""A Mesa model whose agents each stand for themselves in several replicates."""

import warnings
from collections.abc import Iterator
from typing import Any, cast

import mesa
import numpy as np

from ...core.errors import InputError, ScenarioWarning
from ...core.user_faults import blamed
from ..anglers.agent import Angler
from ..monitoring.sampler import Sampler
from ..regulator import Regulator
from ..vessels.agent import Vessel, VesselFishery
from .sea_grid import SeaGrid


class BatchModel(mesa.Model):
    """The Mesa side of `FisheryModel`: its agents, the replicate that they show, and its space."""

    def __init__(self, replicates: list[int], seed: int) -> None:
        super().__init__(rng=seed)
        self.replicates = replicates
        self.vessel_agents: dict[int, Vessel] = {}
        self._focus: int | None = None
        self._uneven_read = (-1, "")
        """The step and the name of the last attribute read, with no focus chosen, that differed."""
        self._agents_made = 0
        self._sea_grid: SeaGrid | None = None
        self._own_grid: Any = None

    @property
    def focus(self) -> int:
        """The position in the batch of the replicate that agents, totals and `grid` show.

        Until it is set, setting an agent's attribute changes every replicate. Then it changes this.
        """
        return self._focus or 0

    @focus.setter
    def focus(self, position: int) -> None:
        count = len(self.replicates)
        if not -count <= position < count:
            raise InputError(f"{position} must be from 0 to {count - 1}.", "focus")
        self._focus = position % count

    def each_replicate(self) -> Iterator[int]:
        """Turn `focus` to each replicate in turn, giving its number, and then turn it back."""
        before = self._focus
        try:
            for self._focus, number in enumerate(self.replicates):  # noqa: B020
                yield number
        finally:
            self._focus = before

    def value_in_focus(self, attribute: str, by_replicate: np.ndarray) -> Any:
        if self._focus is None and (by_replicate != by_replicate[0]).any():
            self._uneven_read = (self.steps, attribute)
        return by_replicate[self.focus].item()

    def replicates_to_change(self, attribute: str) -> int | slice:
        if self._focus is not None:
            return self._focus
        step, read = self._uneven_read
        if step == self.steps:
            # As in `boat.cash += 100`, or after selecting the vessels that earned least.
            raise InputError(
                f"would be set in all {len(self.replicates)} replicates, but {read} was just read "
                "from the first, and differs in the others. Do both inside `for _ in "
                "model.each_replicate():`, or choose one replicate with `model.focus`.",
                attribute,
            )
        return slice(None)

    @property
    def grid(self) -> Any:
        """The sea as a Mesa `OrthogonalVonNeumannGrid`, built when it is first asked for.

        Active vessels are in its cells. Its property layers are `sea`, `biomass_t`, `effort_days`
        and `closed_share`. It is a view: changing it changes no result.
        """
        if self._own_grid is not None:
            return self._own_grid
        self.sea_grid().update(self._vessels())
        return self.sea_grid().space

    @grid.setter
    def grid(self, space: Any) -> None:
        self._own_grid = space

    def sea_grid(self) -> SeaGrid:
        if self._sea_grid is None:
            self._sea_grid = SeaGrid(cast(VesselFishery, self), self.random)
        return self._sea_grid

    def register_agent(self, agent: mesa.Agent) -> None:
        """Add an agent to the model. Mesa calls this as each agent is made.

        Args:
            agent: the new agent.
        """
        # Mesa 3.3 numbers agents through a table that would keep every model alive for good.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        self._agents_made += 1
        agent.unique_id = self._agents_made
        super().register_agent(agent)

    def _vessels(self) -> list[Vessel]:
        return [agent for agent in self.vessel_agents.values() if agent in self.agents]

    def _update_any_grid(self) -> None:
        if self._sea_grid is not None:
            self._sea_grid.update(self._vessels())

    def _step_own_agents(self) -> None:
        """Call `step` on vessels and anglers of a class that defines it, once for each
        replicate."""
        stepping = [
            agent
            for kind, agents in self.agents_by_type.items()
            if issubclass(kind, Vessel | Angler) and kind.step is not mesa.Agent.step
            for agent in agents
        ]
        for _ in self.each_replicate() if stepping else ():
            for agent in stepping:
                with blamed(agent):
                    agent.step()

    def _check_code_left_out(self, action: str, without_events: bool) -> None:
        """Arrays hold all the state of the built-in agents, and none of any other's."""
        if self._has_scheduled_events() and not without_events:
            raise InputError(
                f"cannot {action} scheduled events, which are code. Use copy(); or "
                "save(path, without_events=True), and schedule them again after loading."
            )
        own = [
            kind.__name__
            for kind, agents in self.agents_by_type.items()
            if agents and kind not in (Vessel, Angler) and not issubclass(kind, Regulator | Sampler)
        ]
        if own:
            loading = " Their `step` is lost too, unless the class that loads the file makes them."
            warnings.warn(
                f"{action}() leaves out your own agents' attributes: {', '.join(own)}. Use copy() "
                f"to keep them.{loading if action == 'save' else ''}",
                ScenarioWarning,
                stacklevel=4,
            )

    def _has_scheduled_events(self) -> bool:
        """Mesa 3.5 has no public way to ask. Its own monthly step is one event, which recurs."""
        return any(len(getattr(self, own, ())) > 1 for own in ("_event_list", "_event_generators"))
