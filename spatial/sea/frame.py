"""The raster that a sea is cut from: flat in km, or on the globe in degrees."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Floats, Ints

EARTH_RADIUS_KM = 6371.0088


@dataclass(frozen=True)
class Frame:
    """Square cells counted from the north-west corner. x runs east and y north."""

    rows: int
    cols: int
    west: float
    north: float
    cell_size: float
    geographic: bool

    @classmethod
    def flat(cls, rows: int, cols: int, cell_km: float) -> "Frame":
        """A plane whose origin is the south-west corner."""
        return cls(rows, cols, 0.0, rows * cell_km, cell_km, geographic=False)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """West, east, south and north edges."""
        east, south = (
            self.west + self.cols * self.cell_size,
            self.north - self.rows * self.cell_size,
        )
        return self.west, east, south, self.north

    def centres(self, row: Any, col: Any) -> tuple[Floats, Floats]:
        """The x and y of cells, from rows and columns that count from zero."""
        return self.west + (col + 0.5) * self.cell_size, self.north - (row + 0.5) * self.cell_size

    def subdivided(self, parts: int) -> "Frame":
        """The same extent with each cell cut into `parts` by `parts`."""
        size = self.cell_size / parts
        return Frame(
            self.rows * parts, self.cols * parts, self.west, self.north, size, self.geographic
        )

    def unwrap(self, lon: Any) -> Any:
        """Longitudes brought within half a turn of the map's middle, across the date line too."""
        middle = self.west + self.cols * self.cell_size / 2
        return lon - 360.0 * np.round((lon - middle) / 360.0)

    def side_km(self, y: Floats) -> tuple[Floats, float]:
        """A cell's width at each y, and its height."""
        if not self.geographic:
            return np.full_like(y, self.cell_size), self.cell_size
        height_km = float(np.radians(self.cell_size)) * EARTH_RADIUS_KM
        return height_km * np.cos(np.radians(y)), height_km

    def area_km2(self, y: Floats) -> Floats:
        """The area of the cell centred at each y; exact on a sphere."""
        width_km, height_km = self.side_km(y)
        return width_km * height_km * (np.sinc(self.cell_size / 360) if self.geographic else 1.0)

    def distance_km(self, x0: Any, y0: Any, x1: Any, y1: Any) -> Floats:
        """Straight or great-circle distance, land or no land."""
        chord = np.linalg.norm(self._embed(x0, y0) - self._embed(x1, y1), axis=-1)
        if not self.geographic:
            return chord
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS_KM), 1.0))

    def nearest(self, x: Any, y: Any, among_x: Floats, among_y: Floats) -> tuple[Ints, Floats]:
        """For each point, the index of the nearest of the others, and its distance in km."""
        index: Any = KDTree(self._embed(among_x, among_y)).query(self._embed(x, y))[1]
        return index, self.distance_km(x, y, among_x[index], among_y[index])

    def _embed(self, x: Any, y: Any) -> Floats:
        if not self.geographic:
            return np.stack([x, y], axis=-1).astype(float)
        lon, lat = np.radians(x), np.radians(y)
        unit = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        return EARTH_RADIUS_KM * np.stack(unit, axis=-1)
