"""The sea of a scenario, with its ports, places, areas and layers resolved to cells."""

import numpy as np
import pandas as pd

from ...spatial.arrays import Flags, Floats, Ints
from ...spatial.errors import InputError, located, position
from ...spatial.sea.coast import coastal_sea
from ...spatial.sea.frame import Frame
from ...spatial.sea.grid import Sea
from ..scenario import Scenario
from ..scenario.geography import PortSettings, Region, SeaSettings
from ..scenario.tables import Layer

_HARBOUR_CELLS = 1.5  # a port on land must touch a sea cell, if only at a corner
_HARBOUR_KM = 25.0  # on a real coast it may lie up an inlet too narrow for the grid
_EDGE = 1e-9  # keeps a centre that lies on a bound on one side of it, whatever the rounding


class Chart:
    """Where everything is. `port_km[port, cell]` is by water, and infinite if there is no way."""

    def __init__(self, scenario: Scenario) -> None:
        with located("sea"):
            self.sea = sea = _sea(scenario.sea)
        ports = scenario.ports
        if not ports and any(fleet.kind == "vessels" for fleet in scenario.fleets.values()):
            ports = {"port": PortSettings(row=int(sea.row[0]) + 1, col=int(sea.col[0]) + 1)}
        self.ports = list(ports)
        self.port_xy = np.empty((len(ports), 2))
        self.port_km = np.empty((len(ports), sea.size))
        for k, (name, port) in enumerate(ports.items()):
            with located(f"ports.{name}"):
                self.port_xy[k], self.port_km[k] = self._harbour(port)
        self.regions: dict[str, Flags] = {}
        for name, region in scenario.regions.items():
            with located(f"regions.{name}"):
                self.regions[name] = self.cells(region)
        self.areas = list(scenario.areas) or ["all"]
        self.area_of = self._partition(scenario.areas)

    def cells(self, place: str | Region | None) -> Flags:
        """The sea cells of a place; all of them for None."""
        if place is None:
            return np.ones(self.sea.size, dtype=bool)
        if isinstance(place, str):
            position(place, list(self.regions), "region")
            return self.regions[place]
        inside = np.logical_and.reduce([self.cells(None), *self._conditions(place)])
        if not inside.any():
            raise InputError(
                "covers no sea cell. It must hold the centre of one; widen or move it."
            )
        return inside

    def layer(self, layer: Layer) -> Floats:
        """A layer over (month, cell), with one row if it is the same all year."""
        table = pd.DataFrame(layer.model_dump(exclude_none=True))
        if layer.month is None:
            return self._layer_values(table)[None]
        if missing := set(range(1, 13)) - set(layer.month):
            raise InputError(f"has no rows for month {min(missing)}. Give all twelve.")
        return np.array([self._layer_values(rows) for _, rows in table.groupby("month")])

    def tally(self, layer: Layer) -> Floats:
        """A layer's values summed by (month, cell), with one row if it has no months.

        A point on land goes to the sea cell beside it, as logbook positions are often rounded.
        """
        sea, frame = self.sea, self.sea.frame
        if layer.lon and layer.lat:
            self._needs_globe("lon")
            x, y = frame.unwrap(np.array(layer.lon)), np.array(layer.lat)
        elif layer.row and layer.col:
            self._on_map("row", max(layer.row))
            self._on_map("col", max(layer.col))
            x, y = frame.centres(np.array(layer.row) - 1, np.array(layer.col) - 1)
        else:
            return self.layer(layer)
        cell, km = frame.nearest(x, y, sea.x, sea.y)
        astray = (km > _HARBOUR_CELLS * frame.side_km(y)[1]) & (np.array(layer.value) > 0)
        if astray.any():
            first = int(astray.argmax())
            raise InputError(
                f"has {astray.sum()} row(s) away from the sea; row {first + 1} is {km[first]:.0f} "
                "km from the nearest sea cell. Mend or remove them."
            )
        totals = np.zeros((12 if layer.month else 1, sea.size))
        np.add.at(totals, (np.array(layer.month or 1) - 1, cell), layer.value)
        return totals

    def _layer_values(self, table: pd.DataFrame) -> Floats:
        sea, values = self.sea, table["value"].to_numpy(float)
        keys = [key for key in ("row", "col", "lon", "lat") if key in table]
        if table.duplicated(keys).any():
            twice = table.loc[table.duplicated(keys), keys].iloc[0].to_dict()
            raise InputError(f"gives two values for {twice}. Keep one.")
        if "lon" in table:
            self._needs_globe("lon")
            lon, lat = table["lon"].to_numpy(float), table["lat"].to_numpy(float)
            west, east, south, north = sea.frame.extent
            x = sea.frame.unwrap(lon)
            if not ((west <= x) & (x <= east) & (south <= lat) & (lat <= north)).any():
                raise InputError("has no point on the map. Check lon and lat, and their signs.")
            return values[sea.frame.nearest(sea.x, sea.y, lon, lat)[0]]
        for key in keys:
            self._on_map(key, int(table[key].to_numpy().max()))
        cells = pd.DataFrame({"row": sea.row + 1, "col": sea.col + 1})
        joined = cells.merge(table, on=keys, how="left")["value"].to_numpy(float)
        if np.isnan(joined).any():
            raise InputError(f"has no value for {self._cell_name(np.isnan(joined))}. Add one.")
        return joined

    def _conditions(self, region: Region) -> list[Flags]:
        sea, met = self.sea, []
        for key, bounds, index in (("rows", region.rows, sea.row), ("cols", region.cols, sea.col)):
            if bounds:
                self._on_map(key, bounds[1])
                met.append((bounds[0] <= index + 1) & (index + 1 <= bounds[1]))
        if region.cells:
            for row, col in region.cells:
                if (row, col) not in sea.graph:
                    raise InputError(f"row {row}, col {col} is not a sea cell.", "cells")
            met.append(np.isin(np.arange(sea.size), sea.index[tuple(np.array(region.cells).T - 1)]))
        if region.lon:
            self._needs_globe("lon")
            west, east = region.lon
            span = east - west if east >= west else (east - west) % 360
            if east < west and span > 180:
                raise InputError(f"write the western bound first: {[east, west]}.", "lon")
            met.append((sea.x + _EDGE - west) % 360 < span)
        if region.lat:
            self._needs_globe("lat")
            met.append((region.lat[0] <= sea.y + _EDGE) & (sea.y + _EDGE < region.lat[1]))
        if region.offshore_km:
            if not sea.land.any():
                raise InputError("needs land, and this map has none.", "offshore_km")
            least, most = region.offshore_km
            met.append((least <= sea.offshore_km) & (sea.offshore_km <= most))
        if region.port is not None and region.within_km:
            with located("port"):
                km = self.port_km[position(region.port, self.ports, "port")]
            met.append(km <= region.within_km + _EDGE)
        return met

    def _harbour(self, port: PortSettings) -> tuple[Floats, Floats]:
        sea = self.sea
        if port.row and port.col:
            self._on_map("row", port.row)
            self._on_map("col", port.col)
            xy = np.array(sea.frame.centres(port.row - 1, port.col - 1))
        else:
            self._needs_globe("lon")
            xy = np.array([sea.frame.unwrap(port.lon), port.lat])
        cell, km = sea.frame.nearest(xy[:1], xy[1:], sea.x, sea.y)
        limit_km = max(
            _HARBOUR_CELLS * sea.frame.side_km(sea.y)[1], _HARBOUR_KM * sea.frame.geographic
        )
        if km[0] > limit_km:
            raise InputError(
                f"is cut off by land or off the map: the nearest sea cell is {km[0]:.0f} km away. "
                f"Move it to within {limit_km:.0f} km of one."
            )
        return xy, km[0] + sea.water_km(cell)

    def _partition(self, areas: dict[str, str | Region]) -> Ints:
        area_of = np.full(self.sea.size, -1 if areas else 0)
        for k, (name, place) in enumerate(areas.items()):
            with located(f"areas.{name}"):
                cells = self.cells(place)
                if (shared := cells & (area_of >= 0)).any():
                    other = self.areas[area_of[shared][0]]
                    raise InputError(f"overlaps {other!r} at {self._cell_name(shared)}. Trim one.")
                area_of[cells] = k
        if (area_of < 0).any():
            raise InputError(f"leave out {self._cell_name(area_of < 0)}. Cover the sea.", "areas")
        return area_of

    def _cell_name(self, cells: Flags) -> str:
        sea, first = self.sea, int(np.argmax(cells))
        on_globe = f" (lon {sea.x[first]:g}, lat {sea.y[first]:g})" if sea.frame.geographic else ""
        return f"row {sea.row[first] + 1}, col {sea.col[first] + 1}{on_globe}"

    def _on_map(self, key: str, number: int) -> None:
        most = self.sea.frame.rows if key.startswith("row") else self.sea.frame.cols
        if number > most:
            raise InputError(f"{number} is off the map. It must be from 1 to {most}.", key)

    def _needs_globe(self, key: str) -> None:
        if not self.sea.frame.geographic:
            raise InputError("needs a sea given by lon and lat. Use rows and columns here.", key)


def _sea(settings: SeaSettings) -> Sea:
    rows, cols = settings.shape
    if settings.lon and settings.lat:
        frame = Frame(rows, cols, settings.lon[0], settings.lat[1], settings.cell_degrees, True)
        return coastal_sea(frame, settings.max_offshore_km)
    water = np.ones((rows, cols), dtype=bool)
    if settings.mask:
        water = np.array([list(line) for line in settings.mask]) == "."
    return Sea.from_mask(water, settings.cell_km)
