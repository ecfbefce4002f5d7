"""The parts of a visitor's closure: boxes of cells, drawn polygons, and the polygons of a file."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import shapely

from ...abm.build.sea import polygon_shape
from ...core.errors import InputError
from ...formats.shapes.geometry import (
    Polygons,
    as_text,
    between_longitudes,
    joined,
    polygon_parts,
    repaired,
)
from ...spatial.sea.cover import cover
from ...spatial.sea.frame import Frame
from ...spatial.sea.grid import Sea
from ...spatial.sea.polygons import placed

Box = tuple[int, int, int, int]
"""First and last row, and first and last column, from 1."""
MapPoint = tuple[float, float]
"""In cells, east and south of the map's north-west corner."""

_FINEST_DRAWN = 1 / 1500  # of the map's size, which is less than a pixel


class ClosureShape(NamedTuple):
    """It stays where it is on the sea, in a variant with other cells too."""

    frame: Frame
    """That of the map on which it was made."""
    polygon: str
    """Well-known text, in degrees or km."""
    box: Box | None = None
    """Its cells, if it is a box."""

    @classmethod
    def of_box(cls, frame: Frame, box: Box) -> Self:
        """A box of whole cells, any of which may be land."""
        top, bottom, left, right = box
        if not (1 <= top <= bottom <= frame.rows and 1 <= left <= right <= frame.cols):
            raise InputError("That box is off the map. Draw it again.")
        corners = [(left - 1, top - 1), (right, top - 1), (right, bottom), (left - 1, bottom)]
        return cls.of_corners(frame, corners)._replace(box=box)

    @classmethod
    def of_corners(cls, frame: Frame, corners: Sequence[MapPoint]) -> Self:
        """A polygon. One whose edges cross encloses both its loops."""
        ring = np.array(corners) * [frame.cell_width, -frame.cell_size] + [frame.west, frame.north]
        shape = repaired(shapely.Polygon(ring)) if len(corners) > 2 else shapely.Polygon()
        if shape.is_empty:
            raise InputError("A polygon needs three corners that are not in line. Draw it again.")
        if frame.geographic:
            return cls(frame, as_text(between_longitudes(shape, -180, 180)))
        return cls(frame, shapely.to_wkt(shape, rounding_precision=6))

    def place(self, frame: Frame) -> dict[str, Any]:
        """Its keys in a scenario on this frame."""
        if self.box and frame == self.frame:
            return {"rows": list(self.box[:2]), "cols": list(self.box[2:])}
        if frame.geographic != self.frame.geographic:
            raise InputError(
                "Your closure was drawn on another kind of map. Undo it, and draw again."
            )
        return {"polygon": self.polygon}

    def geometry(self) -> Polygons:
        return polygon_shape(self.polygon, self.frame.geographic)

    def rings(self, frame: Frame) -> list[list[MapPoint]]:
        """Its outlines and holes on a map, no finer than a screen shows."""
        if frame.geographic != self.frame.geographic:
            return []
        west, east, south, north = frame.extent
        shape = placed(self.geometry(), west, east) if frame.geographic else self.geometry()
        shape = shape.simplify(_FINEST_DRAWN * max(east - west, north - south))
        cell = [frame.cell_width, -frame.cell_size]
        return [
            np.round((shapely.get_coordinates(ring) - [west, north]) / cell, 3).tolist()
            for part in polygon_parts(shape)
            for ring in shapely.get_rings(part)
        ]


def closed_km2(shapes: Sequence[ClosureShape], sea: Sea) -> float:
    """The area of the model's sea that some shapes cover between them."""
    own = [one.geometry() for one in shapes if one.frame.geographic == sea.frame.geographic]
    return float(cover(sea, joined(own)).share @ sea.area_km2) if own else 0.0
