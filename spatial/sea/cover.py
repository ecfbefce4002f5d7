"""How much of each cell a shape covers, and the patches into which shapes cut the cells."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Ints
from .grid import Sea

if TYPE_CHECKING:
    from ...formats.shapes.geometry import Polygons

SLIVER = 1e-4
"""A smaller share of a cell is taken as none: it comes of rounding, along a cell's edge."""


class Cover(NamedTuple):
    """How much of each sea cell a place covers."""

    share: Floats
    """By cell: the share of its water that is in the place."""
    pieces: dict[int, Any]
    """For each cell that is only partly covered, the part that is."""

    @property
    def cells(self) -> Flags:
        """The cells that are covered at least half as much as the best-covered one."""
        return self.share >= 0.5 * self.share.max()

    def within(self, cells: Flags) -> "Cover":
        """The part of this place that is in some cells."""
        pieces = {cell: piece for cell, piece in self.pieces.items() if cells[cell]}
        return Cover(share=np.where(cells, self.share, 0.0), pieces=pieces)


class Patches(NamedTuple):
    """The parts of the cells that some places cut. A cell's patches lie together."""

    cell: Ints
    """The index in the sea of each cell that is cut."""
    first: Ints
    """Each cut cell's first patch, with the number of patches at the end."""
    share: Floats
    """By patch: its share of its cell's water."""

    @classmethod
    def none(cls) -> "Patches":
        return cls(cell=np.zeros(0, np.int64), first=np.zeros(1, np.int64), share=np.zeros(0))

    def covered(self, pieces: Flags) -> Floats:
        """The share of each cell that is covered, given flags for the cells, then the patches."""
        whole, parts = np.split(pieces, [pieces.shape[-1] - self.share.size], axis=-1)
        share = whole.astype(float)
        if self.share.size:
            own = np.add.reduceat(np.where(parts, self.share, 0.0), self.first[:-1], axis=-1)
            share[..., self.cell] = np.where(whole[..., self.cell] | (own > 1 - 1e-9), 1.0, own)
        return share

    def largest_part(self, pieces: Flags) -> Floats:
        """By cut cell: the share of its largest part, were it cut by only some of the places.

        A cell that none of them cuts gets the share of its largest patch.

        Args:
            pieces: for each of those places, flags for the whole cells and then the patches.
        """
        largest = np.maximum.reduceat(self.share, self.first[:-1])
        inside = pieces[:, pieces.shape[1] - self.share.size :]
        labels = np.vstack([self.cell_of, inside])
        parts, part_of = np.unique(labels, axis=1, return_inverse=True)
        first_part = np.searchsorted(parts[0], self.cell)
        part_share = np.bincount(part_of.ravel(), self.share)
        is_divided = np.diff(first_part, append=part_share.size) > 1
        return np.where(is_divided, np.maximum.reduceat(part_share, first_part), largest)

    @property
    def cell_of(self) -> Ints:
        """The index in the sea of each patch's cell."""
        return np.repeat(self.cell, np.diff(self.first))


def cover(sea: Sea, shape: "Polygons", outside: bool = False) -> Cover:
    """The share of each cell's water that lies in a shape, or else outside it.

    Args:
        sea: The sea cells.
        shape: Valid polygons, in the map's degrees or km.
        outside: Whether the place is the sea outside the shape.
    """
    import shapely

    from ...formats.shapes.geometry import joined
    from .polygons import area_km2, placed

    frame = sea.frame
    if frame.geographic:
        west, east, _, _ = frame.extent
        shape = placed(shape, west, east)
    boxes = squares(sea, np.arange(sea.size))
    shapely.prepare(shape)
    share = shapely.contains(shape, boxes).astype(float)
    crossed = np.flatnonzero(shapely.intersects(shape, boxes) & (share == 0))
    if outside:
        share = 1 - share
    pieces = {}
    # Cutting the shape down to one row at a time spares each cell the whole of a long boundary.
    for row in np.unique(sea.row[crossed]):
        cells = crossed[sea.row[crossed] == row]
        strip = joined([shape.intersection(shapely.box(*shapely.total_bounds(boxes[cells])))])
        water = _water(sea, cells)
        parts = (shapely.difference if outside else shapely.intersection)(water, strip)
        own = area_km2(parts, frame.geographic) / area_km2(water, frame.geographic)
        share[cells] = np.where(own < SLIVER, 0.0, np.where(own > 1 - SLIVER, 1.0, own))
        pieces |= {
            int(k): joined([p]) for k, p in zip(cells, parts, strict=True) if 0 < share[k] < 1
        }
    return Cover(share=share, pieces=pieces)


def cut(sea: Sea, places: Sequence[Cover]) -> tuple[Patches, Flags]:
    """Cut cells into patches that each lie wholly in or wholly out of every place.

    Returns:
        The patches; and for each place, whether it covers each whole cell and then each patch.
    """
    cells = np.array(sorted({cell for place in places for cell in place.pieces}), dtype=np.int64)
    counts = [0]
    shares = []
    members = []
    for cell in cells.tolist():
        own = _patches_of(sea, cell, places)
        counts.append(len(own))
        shares += [share for share, _ in own]
        members += [inside for _, inside in own]
    inside = np.array(members, dtype=bool).reshape(len(shares), len(places)).T
    whole = np.array([place.share == 1 for place in places], dtype=bool).reshape(-1, sea.size)
    patches = Patches(cell=cells, first=np.cumsum(counts), share=np.array(shares, float))
    return patches, np.hstack([whole, inside])


def outline(sea: Sea, shape: "Polygons | None", cells: Flags) -> str:
    """The edge of a shape within some cells, as well-known text no finer than a figure shows."""
    if shape is None:
        return ""
    import shapely

    from .polygons import placed

    west, east, south, north = sea.frame.extent
    edge = (placed(shape, west, east) if sea.frame.geographic else shape).boundary
    near = shapely.union_all(squares(sea, np.flatnonzero(cells)).tolist())
    dot = max(east - west, north - south) / 2000
    return shapely.to_wkt(edge.simplify(dot).intersection(near.buffer(2 * dot)), 5)


def _patches_of(sea: Sea, cell: int, places: Sequence[Cover]) -> list[tuple[float, list[bool]]]:
    """Each patch of one cell: its share of the water, and whether it is in each place."""
    from ...formats.shapes.geometry import joined
    from .polygons import area_km2

    patches: list[tuple[Any, list[bool]]] = [(_water(sea, np.array([cell]))[0], [])]
    least = 0.01 * SLIVER * patches[0][0].area
    for place in places:
        if (piece := place.pieces.get(cell)) is None:
            patches = [(shape, [*inside, place.share[cell] == 1]) for shape, inside in patches]
            continue
        patches = [
            (joined([part]), [*inside, covered])
            for shape, inside in patches
            for part, covered in ((shape & piece, True), (shape - piece, False))
            if part.area > least
        ]
    km2 = area_km2([shape for shape, _ in patches], sea.frame.geographic)
    return [(own / km2.sum(), inside) for own, (_, inside) in zip(km2, patches, strict=True)]


def squares(sea: Sea, cells: Ints) -> Any:
    """Some cells' outlines, as an array of polygons."""
    import shapely

    across = sea.frame.cell_width / 2
    up = sea.frame.cell_size / 2
    x = sea.x[cells]
    y = sea.y[cells]
    return shapely.box(x - across, y - up, x + across, y + up)


def _water(sea: Sea, cells: Ints) -> Any:
    """Each cell's square, less its land and the strip of the land raster that touches the shore.

    A reserve is drawn to a coastline of its own, and would otherwise leave slivers of open water.
    """
    import shapely

    water = squares(sea, cells)
    parts = sea.land.shape[0] // sea.frame.rows
    if parts == 1:
        return water
    fine = sea.frame.subdivided(parts)
    for k, cell in enumerate(cells.tolist()):
        top = sea.row[cell] * parts
        left = sea.col[cell] * parts
        wet = ~sea.shore[top : top + parts, left : left + parts]
        if wet.any() and not wet.all():
            # Each run of water along a row of samples has two ends, and becomes a rectangle.
            rows, ends = np.nonzero(np.diff(wet, axis=1, prepend=False, append=False))
            x = fine.west + (left + ends) * fine.cell_width
            north = fine.north - (top + rows[::2]) * fine.cell_size
            south = fine.north - (top + rows[::2] + 1) * fine.cell_size
            water[k] = shapely.union_all(shapely.box(x[::2], south, x[1::2], north))
    return water
