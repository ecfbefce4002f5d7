"""The sea as a Mesa space: a view of one replicate, for Mesa's tools to draw and to query."""

from collections.abc import Iterable
from random import Random
from typing import Any

import numpy as np
from mesa.discrete_space import Cell, OrthogonalVonNeumannGrid

from ...core.arrays import KG_PER_T, Floats
from ..vessels.agent import Vessel, VesselFishery

LAYERS = ("biomass_t", "effort_days", "closed_share")
"""The property layers of numbers, which are NaN off the sea. The layer `sea` is true on it."""


class SeaGrid:
    """Keeps a Mesa grid in step with a model's arrays. Changing the grid changes no result.

    A cell's coordinate is (x, y), from 0 in the south-west. It is connected only by water.
    """

    def __init__(self, model: VesselFishery, random: Random) -> None:
        self._model = model
        sea = model.sea
        self.space: Any = OrthogonalVonNeumannGrid((sea.frame.cols, sea.frame.rows), random=random)
        self._x = sea.col
        self._y = sea.frame.rows - 1 - sea.row
        places = zip(self._x.tolist(), self._y.tolist(), strict=True)
        self._cells: list[Cell] = [self.space[place] for place in places]
        by_water = {
            cell: {self._cells[k] for k in neighbours}
            for cell, neighbours in zip(self._cells, sea.neighbour.T, strict=True)
        }
        for cell in self.space.all_cells:
            for other in set(cell.connections.values()) - by_water.get(cell, set()):
                cell.disconnect(other)
        self.space.create_property_layer("sea", False, bool).data[self._x, self._y] = True
        self._layers = {name: self.space.create_property_layer(name, 0.0) for name in LAYERS}
        for layer in self._layers.values():
            layer.data[:] = np.nan  # Mesa 3.5 warns of NaN as a default
        self._port_cells = model.world.geography.port_km.argmin(axis=1)
        self._placed: dict[Vessel, Cell] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # a copy of a model builds its own grid, if it is asked for one

    def cell_of(self, vessel: Vessel) -> Cell | None:
        """Its last ground if it fished last month, or else its port; None if it is not active."""
        record = vessel.row
        if not record["active"]:
            return None
        fished = record["trips"] > 0 and record["cell"] >= 0
        return self._cells[record["cell"] if fished else self._port_cells[record["port"]]]

    def update(self, vessels: Iterable[Vessel]) -> None:
        """Show the replicate `focus` as it is now."""
        for name, values in self._values().items():
            self._layers[name].data[self._x, self._y] = values
        placed = {vessel: cell for vessel in vessels if (cell := self.cell_of(vessel))}
        if placed != self._placed:
            for vessel, cell in self._placed.items():
                cell.remove_agent(vessel)  # pyright: ignore[reportArgumentType]
            for vessel, cell in placed.items():
                cell.add_agent(vessel)  # pyright: ignore[reportArgumentType]
            self._placed = placed

    def _values(self) -> dict[str, Floats]:
        model = self._model
        fleets = np.isin(model.world.fleet_names, list(model.world.scenario.anglers), invert=True)
        weight_t = model.world.biology.stock_weight_kg / KG_PER_T
        return {
            "biomass_t": model.fish.species_map(weight_t)[model.focus].sum(axis=0),
            "effort_days": model.fishing.totals.cell_days[model.focus, fleets].sum(axis=0),
            "closed_share": model.fishing.rules.closed_share[model.focus].max(axis=0, initial=0.0),
        }
