"""Drawing values by cell on a map, with the coast, ports and closures."""

import functools
import math
import re
from typing import Any, NamedTuple

import contourpy
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...core.arrays import Flags, Floats
from ...core.style import INK, WIDTH_INCHES
from .port_labels import Surface, label_ports

LAND = "#dcd6c8"
SHORE = "#77705f"
OUTSIDE = "#f4f6f8"
PER_AREA = "1,000 km\N{SUPERSCRIPT TWO}"
_MOST_NAMED_PORTS = 12
_LEAST_KEY_INCHES = 1.3
_LEAST_MARGIN_CELLS = 3


class Basemap:
    """The geography in a results file or a map dataset.

    Args:
        places: one variant's results, or a map dataset.
        zoom_to: whether each cell is to be in view, with a margin. By default the whole map is.
    """

    def __init__(self, places: xr.Dataset, zoom_to: Flags | None = None) -> None:
        self.places = places
        self.extent: Any = tuple(map(float, places.attrs["extent"]))
        self.view: Any = self.extent if zoom_to is None else self._around(zoom_to)
        """The part that is shown: west, east, south and north."""
        self.geographic = bool(places.attrs["geographic"])
        west, east, south, north = self.view
        self.stretch = 1 / math.cos(math.radians((south + north) / 2)) if self.geographic else 1.0
        self.tallness = self.stretch * (north - south) / (east - west)

    def _around(self, cells: Flags) -> tuple[float, ...]:
        """Whole cells round some, with a margin of half their longer side."""
        west, east, south, north = self.extent
        rows, cols = self.places.attrs["shape"]
        row, col = (self.places[name].to_numpy()[cells] for name in ("row", "col"))
        margin = max((max(np.ptp(row), np.ptp(col)) + 1) // 2, _LEAST_MARGIN_CELLS)
        width = (east - west) / cols
        height = (north - south) / rows
        return (
            west + width * max(col.min() - 1 - margin, 0),
            west + width * min(col.max() + margin, cols),
            north - height * min(row.max() + margin, rows),
            north - height * max(row.min() - 1 - margin, 0),
        )

    def panels(
        self, count: int, key_inches: float = 0.75, foot_inches: float = 0.0
    ) -> tuple[Figure, list[Axes]]:
        """Panels of the map's shape, two abreast, each with `key_inches` free on its right.

        `foot_inches` are left free below them all. They are placed by hand: automatic layout
        clips the labels of axes with a fixed shape.
        """
        columns = min(count, 2)
        left = 0.55
        above = 0.3
        below = 0.3 if self.geographic else 0.45
        rows = math.ceil(count / columns)
        slot = WIDTH_INCHES / columns
        height = min((slot - left - key_inches) * self.tallness, 4.2)
        width, height = height / self.tallness, max(height, _LEAST_KEY_INCHES)
        step = above + height + below
        figure = Figure(figsize=(WIDTH_INCHES, rows * step + foot_inches))
        axes = []
        for row, column in (divmod(k, columns) for k in range(count)):
            x = (column + 0.5) * slot - (width + key_inches - left) / 2
            y = (rows - 1 - row) * step + below + foot_inches
            box = np.array([x, y, width, height]) / np.tile(figure.get_size_inches(), 2)
            axes.append(figure.add_axes(tuple(box)))
        return figure, axes

    def raster(self, values: Any) -> Floats:
        grid = np.full(tuple(self.places.attrs["shape"]), np.nan)
        grid[self.places["row"].to_numpy() - 1, self.places["col"].to_numpy() - 1] = values
        return grid

    def draw(self, ax: Axes, values: Any, closures: bool = True, **colouring: Any) -> AxesImage:
        """Colour the cells, and lay the land, closures and ports over them."""
        image = ax.imshow(
            self.raster(values), extent=self.extent, interpolation="nearest", **colouring
        )
        self._land(ax)
        if closures:
            self.closures(ax)
        self._ports(ax)
        west, east, south, north = self.view
        ax.set(facecolor=OUTSIDE, aspect=self.stretch, xlim=(west, east), ylim=(south, north))
        ax.spines[:].set_visible(True)
        for axis, signs in ((ax.xaxis, "EW"), (ax.yaxis, "NS")):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
            if self.geographic:
                axis.set_major_formatter(
                    FuncFormatter(lambda value, _, s=signs: _degrees(value, s))
                )
        if not self.geographic:
            ax.set(xlabel="km", ylabel="km")
        return image

    def colour_bar(self, ax: Axes, image: AxesImage, label: str, **options: Any) -> None:
        figure: Any = ax.figure
        box = ax.get_position(original=True)
        key = figure.add_axes(
            (box.x1 + 0.06 / WIDTH_INCHES, box.y0, 0.09 / WIDTH_INCHES, box.height)
        )
        bar = figure.colorbar(image, cax=key, **{"format": "{x:,.6g}"} | options)
        bar.set_label(label, size=7.5)
        bar.outline.set_linewidth(0.4)

    def closures(self, ax: Axes) -> None:
        """Trace each closure: by its polygon if it has one, or else by its cells."""
        shares = self.places["closed"].to_numpy()
        outlines = self.places.get("closure_outline")
        for k, share in enumerate(shares):
            self.dashed(ax, share > 0, "" if outlines is None else str(outlines.values[k]))

    def dashed(self, ax: Axes, cells: Any, outline: str = "") -> None:
        """Trace an outline; or else the edges of a set of cells, unless they are the whole sea."""
        if outline:
            lines = [
                np.array([corner.split() for corner in line.split(",")], dtype=float)
                for line in re.findall(r"\(([^()]+)\)", outline)
            ]
            ax.add_collection(LineCollection(lines, zorder=1.5, color=INK, linewidth=0.6))
            return
        if np.all(cells):
            return
        inside = np.pad(self.raster(cells) == 1, 1)
        west, east, south, north = self.extent
        width = (east - west) / (inside.shape[1] - 2)
        height = (north - south) / (inside.shape[0] - 2)
        across = [[(c - 1, r), (c, r)] for r, c in np.argwhere(inside[1:] != inside[:-1])]
        down = [[(c, r - 1), (c, r)] for r, c in np.argwhere(inside[:, 1:] != inside[:, :-1])]
        edges: Any = np.array(across + down) * (width, -height) + (west, north)
        ax.add_collection(
            LineCollection(edges, zorder=1.5, color=INK, linewidth=0.9, linestyle=(0, (2, 1.2)))
        )

    def _land(self, ax: Axes) -> None:
        land = self.places["land"].to_numpy().astype(bool)
        if not land.any():
            return
        if not self.geographic:
            shown = np.where(land, 1.0, np.nan)
            ax.imshow(
                shown, extent=self.extent, cmap=ListedColormap([LAND]), interpolation="nearest"
            )
            return
        coast = _coast(land.tobytes(), land.shape, self.extent)
        ax.add_collection(
            PathCollection([coast.land], facecolors=LAND, linewidths=0, zorder=2), autolim=False
        )
        ax.add_collection(
            LineCollection(coast.shore, colors=SHORE, linewidths=0.3, zorder=2), autolim=False
        )

    def _ports(self, ax: Axes) -> None:
        west, east, south, north = self.view
        x, y = self.places["port_x"].to_numpy(), self.places["port_y"].to_numpy()
        shown = (west <= x) & (x <= east) & (south <= y) & (y <= north)
        shown |= self.view == self.extent  # a port may lie just off the map
        dots = np.column_stack([x, y])[shown]
        ax.scatter(
            *dots.T, s=18, color=INK, edgecolors="white", linewidths=0.7, zorder=4, clip_on=False
        )
        if len(dots) <= _MOST_NAMED_PORTS and ax is ax.figure.axes[0]:
            shares = self.places["closed"].to_numpy()
            closed = shares[(shares == 0).any(axis=1)].any(axis=0)  # a closed season has no place
            surface = Surface(
                view=self.view,
                tallness=self.tallness,
                extent=self.extent,
                closed=self.raster(closed) == 1,
                land=self.places["land"].to_numpy(),
            )
            label_ports(ax, self.places["port"].to_numpy()[shown], dots, surface)


class _Coast(NamedTuple):
    land: Path
    shore: list[Floats]


@functools.lru_cache(maxsize=2)
def _coast(land: bytes, shape: tuple[int, int], extent: tuple[float, ...]) -> _Coast:
    """The outline of a raster of land. Every map in a report has the same, and it is slow."""
    west, east, south, north = extent
    x = west + (np.arange(shape[1]) + 0.5) * (east - west) / shape[1]
    y = north - (np.arange(shape[0]) + 0.5) * (north - south) / shape[0]
    contours = contourpy.contour_generator(
        x, y, np.frombuffer(land, bool).reshape(shape), fill_type="OuterCode", line_type="Separate"
    )
    islands: Any = contours.filled(0.5, 1.5)
    shore: Any = contours.lines(0.5)
    return _Coast(Path.make_compound_path(*map(Path, *islands)), shore)


def _degrees(value: float, signs: str) -> str:
    value = (value + 180) % 360 - 180
    return f"{abs(value):.6g}°" + ("" if abs(value) in (0, 180) else signs[int(value < 0)])
