"""Placing ports' names on a map, clear of the closures and of each other."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from ...core.arrays import Flags, Floats
from ...core.style import INK, shortened

_CORNERS = np.array([(1, -1), (1, 1), (-1, -1), (-1, 1)])
_OFFSETS_POINTS = (3, 12, 24, 40)
"""A name farther from its port than the first of these gets a line to it."""
_LETTER_POINTS = (4.2, 8.0)  # the width and height of a letter, at the most


class Surface(NamedTuple):
    """What lies under a map. Bounds are west, east, south and north, and rasters start north."""

    view: Sequence[float]
    tallness: float
    """The height of the view on the page, over its width."""
    extent: Sequence[float]
    """The bounds of the rasters."""
    closed: Flags
    land: Flags


class _Spot(NamedTuple):
    """A place for a name. The best has the least of the first field, then of the second, and on."""

    off_map: float
    offset_points: int
    over_sea: float
    side: int
    up: int
    bounds: tuple[float, ...]


def label_ports(ax: Axes, names: Iterable[str], dots: Floats, surface: Surface) -> None:
    """Name each port. A name that can go nowhere but over a closure or another name is left out."""
    width_points = 72 * ax.get_position(original=True).width * ax.figure.bbox.width / ax.figure.dpi
    sides = np.diff(np.reshape(surface.view, (2, 2))).ravel()
    per_point = sides / (width_points * np.array([1, surface.tallness]))
    halo = [patheffects.withStroke(linewidth=1.8, foreground="white")]
    taken = [Bbox([dot - 1.5 * per_point, dot + 1.5 * per_point]) for dot in dots]
    for name, dot in zip(names, dots, strict=True):
        text = shortened(str(name))
        spot = min(_free_spots(dot, len(text), per_point, surface, taken), default=None)
        if spot is None:
            continue
        taken.append(Bbox.from_extents(*spot.bounds))
        corner = ((1 - spot.side) / 2, (1 - spot.up) / 2)
        line = {"arrowstyle": "-", "color": INK, "linewidth": 0.4, "relpos": corner}
        ax.annotate(
            text,
            (dot[0], dot[1]),
            (spot.side * spot.offset_points, spot.up * spot.offset_points),
            textcoords="offset points",
            ha="left" if spot.side > 0 else "right",
            va="bottom" if spot.up > 0 else "top",
            size=7,
            arrowprops=line | {"shrinkA": 0} if spot.offset_points > _OFFSETS_POINTS[0] else None,
            path_effects=halo,
            zorder=5,
            in_layout=False,
        )


def _free_spots(
    dot: Floats, letters: int, per_point: Floats, surface: Surface, taken: list[Bbox]
) -> Iterator[_Spot]:
    size_points = np.array(_LETTER_POINTS) * (letters, 1)
    low, high = np.reshape(surface.view, (2, 2)).T
    for offset, corner in product(_OFFSETS_POINTS, _CORNERS):
        ends = dot + corner * per_point * (offset + np.array([(0, 0), size_points]))
        box = Bbox(np.sort(ends, axis=0))
        off_map = float(np.abs((ends - ends.clip(low, high)) / per_point).sum())
        if off_map and offset > _OFFSETS_POINTS[0]:
            continue  # it would lie among the axis's labels
        if not box.count_overlaps(taken) and not _under(box, surface.closed, surface.extent).any():
            land = _under(box, surface.land, surface.extent)
            yield _Spot(
                off_map=off_map,
                offset_points=offset,
                over_sea=1 - land.sum() / max(land.size, 1),
                side=int(corner[0]),
                up=int(corner[1]),
                bounds=tuple(box.extents),
            )


def _under(box: Bbox, raster: Any, extent: Sequence[float]) -> Flags:
    """The part of a raster that a box touches."""
    west, east, south, north = extent
    rows, cols = raster.shape
    x, y = box.get_points().T
    left, right = (cols * (x - west) / (east - west)).clip(0, cols)
    bottom, top = (rows * (north - y) / (north - south)).clip(0, rows)
    return raster[int(top) : int(np.ceil(bottom)), int(left) : int(np.ceil(right))]
