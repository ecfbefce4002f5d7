"""Drawing a closure on the map, or adding one from a file."""

from collections.abc import Callable
from enum import Enum
from math import dist
from typing import NamedTuple

import solara

from ...core.errors import InputError
from ...spatial.sea.grid import Sea
from .closure_shapes import Box, ClosureShape, MapPoint, closed_km2
from .form import Form
from .limits import MOST_DRAWN_CORNERS, MOST_SHAPES


class DrawingTool(Enum):
    """The values are what `map.vue` goes by."""

    NONE = ""
    BOX = "box"
    POLYGON = "polygon"


class Sketch(NamedTuple):
    """What is being drawn."""

    tool: DrawingTool = DrawingTool.NONE
    corners: tuple[MapPoint, ...] = ()
    """Those of the polygon that is not yet finished."""
    fault: str = ""
    """Why the last shape was not added."""


class Drawing:
    """Adds shapes to a form's closure, on the sea that the map shows."""

    def __init__(
        self, form: solara.Reactive[Form], sketch: solara.Reactive[Sketch], sea: Sea
    ) -> None:
        self._form = form
        self._sketch = sketch
        self.sea = sea

    def take_up(self, tool: DrawingTool) -> None:
        """Change tools. A polygon that has been begun is finished, and not lost."""
        self._sketch.set(self._sketch.peek()._replace(fault=""))
        self.finish_polygon()
        self._sketch.set(self._sketch.peek()._replace(tool=tool))

    def add_box(self, box: Box) -> None:
        self._try_adding(lambda: ClosureShape.of_box(self.sea.frame, box))

    def add_corner(self, corner: MapPoint, reach: float) -> None:
        """A click within `reach` cells of the first corner or the last finishes the polygon."""
        now = self._sketch.peek()
        ends = now.corners[:1] + now.corners[-1:]
        if any(dist(corner, end) <= reach for end in ends):
            if len(now.corners) > 2:
                self.finish_polygon()
        elif len(now.corners) < MOST_DRAWN_CORNERS:
            self._sketch.set(now._replace(corners=(*now.corners, corner), fault=""))
        else:
            fault = f"A drawn polygon may have {MOST_DRAWN_CORNERS} corners. Finish this one."
            self._sketch.set(now._replace(fault=fault))

    def finish_polygon(self) -> None:
        now = self._sketch.peek()
        if now.corners:
            self._sketch.set(now._replace(corners=()))
            self._try_adding(lambda: ClosureShape.of_corners(self.sea.frame, now.corners))

    def undo(self) -> None:
        """Take away the last corner, or else the last shape."""
        now = self._sketch.peek()
        self._sketch.set(now._replace(corners=now.corners[:-1], fault=""))
        if not now.corners:
            form = self._form.peek()
            self._form.set(form.with_changes(shapes=form.changes.shapes[:-1]))

    def add(self, shape: ClosureShape) -> None:
        """Add a shape that closes some sea."""
        if len(self._form.peek().changes.shapes) >= MOST_SHAPES:
            raise InputError(f"A closure may have {MOST_SHAPES} shapes. Undo one first.")
        if not closed_km2([shape], self.sea):
            raise InputError("That shape covers none of the model's sea, so it was not added.")
        form = self._form.peek()
        self._form.set(form.with_changes(shapes=(*form.changes.shapes, shape)))

    def _try_adding(self, make: Callable[[], ClosureShape]) -> None:
        fault = ""
        try:
            self.add(make())
        except InputError as error:
            fault = error.problem
        self._sketch.set(self._sketch.peek()._replace(fault=fault))
