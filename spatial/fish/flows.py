"""Fish movement as tables of flows between cells, and the kernel that applies them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints, aligned_copy, aligned_zeros
from ...core.compiled import inlined, kernel
from ..sea.cover import Patches
from ..sea.grid import EAST, NORTH, SOUTH, WEST, Sea
from .movement import Mover, Weights

_BAND_CELLS = 384  # so many are moved in one loop, with their weights in the fastest cache

# The rows of the work array. The first four hold the inflow from each direction.
_OUTFLOW = 4
_PER_WEIGHT = 5
_MOVING = 6


class Flows(NamedTuple):
    """A year's movement for every row of the fish array. Rows that move alike share a field."""

    neighbour: Ints
    """Over (direction, cell), as in `Sea`."""
    inflow: Floats
    """Over (field, direction, cell): the weight of arriving from that direction."""
    outflow: Floats
    """Over (field, cell): the summed weight of leaving."""
    field: Ints
    """Over (month, row): which field of weights applies."""
    mobility: Floats
    """By row: a factor on its weights."""
    steps: Ints
    """By row: the number of moves in a month."""
    damping: Floats
    """By row: 1 where weights compete with staying, 0 where they are shares already."""
    stride: int
    """The difference in index from a cell to its southern neighbour, or 0 if that varies."""


def compile_flows(sea: Sea, movers: Sequence[Mover], years: int = 0) -> Flows:
    """The flows of all species.

    Args:
        sea: The sea cells.
        movers: How each species moves.
        years: The time since the run began, for habitat that drifts.
    """
    fields: list[Floats] = []
    field = []
    mobility = []
    steps = []
    damping = []
    for mover in movers:
        model = mover.model
        target_of = mover.target_of.reshape(12, -1)
        count = model.steps(sea, float(mover.mobility.max()))
        layers = 1 if isinstance(model, Weights) or model.habitat is None else len(model.habitat)
        # One field is made for each pair of a target and a habitat layer that occurs.
        layer_of = np.arange(12)[:, None] % layers
        pairs, pair_of = np.unique((target_of + 1) * 12 + layer_of, return_inverse=True)
        field.append(len(fields) + pair_of.reshape(12, -1))
        for pair in pairs.tolist():
            target_number, layer = divmod(pair, 12)
            target = mover.targets[target_number - 1] if target_number else None
            if isinstance(model, Weights):
                fields.append(model.outflow(sea, target))
            else:
                fields.append(model.outflow(sea, target, layer, years) / max(count, 1))
        mobility.append(np.tile(mover.mobility, mover.target_of.shape[1]))
        steps.append(np.where(mobility[-1] > 0, count, 0))
        damping.append(np.full(target_of.shape[1], 1.0 if isinstance(model, Weights) else 0.0))
    outflow = np.array(fields)
    opposite = np.array([SOUTH, NORTH, EAST, WEST])
    inflow = np.where(sea.linked, outflow[:, opposite[:, None], sea.neighbour], 0.0)
    return Flows(
        neighbour=sea.neighbour,
        inflow=aligned_copy(inflow),
        outflow=aligned_copy(outflow.sum(axis=1)),
        field=np.concatenate(field, axis=1),
        mobility=np.concatenate(mobility),
        steps=np.concatenate(steps),
        damping=np.concatenate(damping),
        stride=_stride(sea),
    )


def _stride(sea: Sea) -> int:
    strides = np.unique((sea.neighbour[SOUTH] - np.arange(sea.size))[sea.linked[SOUTH]])
    if strides.size == 0:
        return 1  # any will do, as nothing moves north or south
    return int(strides[0]) if strides.size == 1 else 0


def surplus_persistence(
    sea: Sea, movers: Sequence[Mover], flows: Flows, patches: Patches, largest: Floats
) -> Floats:
    """The share of a difference between a cell's patches that outlasts a month's movement.

    It fades at `pi^2 D / (4 s (1 - s) A)`, for a `largest` part with the share s of the cell's area
    A, which for halves is the slowest mode of diffusion in a box. It fades no slower than the
    cell's fish leave. The result is over (month, row, patch).
    """
    cells = patches.cell
    spread = [
        np.tile(mover.model.spread(sea)[cells], (mover.target_of[0].size, 1)) for mover in movers
    ]
    mobility = flows.mobility[:, None]
    rate = np.pi**2 * mobility * np.vstack(spread) / (4 * largest * (1 - largest) + 1e-12)
    leaving = mobility * flows.outflow[:, cells][flows.field]
    staying_each_step = np.maximum(1 - leaving / (1 + flows.damping[:, None] * leaving), 0.0)
    staying = staying_each_step ** flows.steps[:, None]
    return np.repeat(np.minimum(np.exp(-rate), staying), np.diff(patches.first), axis=2)


def movement_work_array(cells: int) -> Floats:
    """The work array that `move` needs on a sea of so many cells."""
    return aligned_zeros((_MOVING + 1, 3 * max(cells, _BAND_CELLS) + 8))


def move(numbers: Floats, flows: Flows, month: int, work: Floats) -> None:
    """Move the fish for one month, in place.

    In each step a cell sends `m w / (1 + damping m W)` of its fish to a neighbour of weight w,
    where m is mobility and W the sum of w. What leaves one cell arrives in another.

    Args:
        numbers: The fish, over (replicate, row, cell).
        flows: From `compile_flows`.
        month: From 0 for January.
        work: From `movement_work_array`.
    """
    if not numbers.flags.c_contiguous:
        raise ValueError("the fish array must be contiguous, to be moved in place.")
    move_rows(numbers.reshape(len(numbers), -1), flows, month, work)


@kernel
def move_rows(numbers: Floats, flows: Flows, month: int, work: Floats) -> None:
    """`move`, with each replicate's rows laid end to end.

    A cell that is no neighbour has weight 0. So on a small sea, a band of several rows can be
    moved in one long loop, which is faster than many short ones.
    """
    replicates = len(numbers)
    rows = flows.steps.size
    cells = flows.neighbour.shape[1]
    most_rows = max(_BAND_CELLS // cells, 1) if flows.stride and replicates > 1 else 1
    # The field, mobility and damping for which `work[_PER_WEIGHT]` was last filled.
    filled_for = (-1, 0.0, 0.0)
    stop = 0
    while stop < rows:
        first = stop
        steps = flows.steps[first]
        stop += 1
        while stop < min(rows, first + most_rows) and _joins_band(flows, stop, steps):
            stop += 1
        if steps == 0:
            continue
        banded = stop > first + 1
        for row in range(first, stop):
            mobility = flows.mobility[row]
            damping = flows.damping[row] * mobility
            field = flows.field[month, row]
            offset = (row - first) * cells
            if banded or filled_for != (field, mobility, damping):
                filled_for = (-1 if banded else field, mobility, damping)
                per_weight = work[_PER_WEIGHT, offset:]
                for i in range(cells):
                    per_weight[i] = mobility / (1.0 + damping * flows.outflow[field, i])
            if banded:
                for direction in range(4):
                    _copy(flows.inflow[field, direction], work[direction, offset:])
                _copy(flows.outflow[field], work[_OUTFLOW, offset:])
        field = flows.field[month, first]
        inflow = work if banded else flows.inflow[field]
        outflow = work[_OUTFLOW] if banded else flows.outflow[field]
        for r in range(replicates):
            fish = numbers[r, first * cells : stop * cells]
            for _ in range(steps):
                _step(fish, flows, inflow, outflow, work)


@inlined
def _joins_band(flows: Flows, row: int, steps: int) -> bool:
    """Whether a row can take so many steps. One that has no mobility is unchanged by any."""
    return flows.steps[row] == steps or (steps > 0 and flows.mobility[row] == 0.0)


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for i in range(source.size):
        target[i] = source[i]


@inlined
def _step(fish: Floats, flows: Flows, inflow: Floats, outflow: Floats, work: Floats) -> None:
    """One move: `N' = N - n W + sum(w n)` over neighbours, where `n = N m / (1 + damping m W)`."""
    cells = flows.neighbour.shape[1]
    per_weight = work[_PER_WEIGHT]
    moving = work[_MOVING, cells:]
    for i in range(fish.size):
        moving[i] = fish[i] * per_weight[i]
    # Cells lie in row order, so the neighbours to the west and east are the cells before and after.
    west = work[_MOVING, cells - 1 :]
    east = work[_MOVING, cells + 1 :]
    from_north = inflow[NORTH]
    from_south = inflow[SOUTH]
    from_west = inflow[WEST]
    from_east = inflow[EAST]
    if flows.stride:
        north = work[_MOVING, cells - flows.stride :]
        south = work[_MOVING, cells + flows.stride :]
        for i in range(fish.size):
            staying = max(fish[i] - moving[i] * outflow[i], 0.0)
            along = staying + from_west[i] * west[i] + from_east[i] * east[i]
            fish[i] = along + (from_north[i] * north[i] + from_south[i] * south[i])
        return
    for i in range(fish.size):
        staying = max(fish[i] - moving[i] * outflow[i], 0.0)
        fish[i] = staying + from_west[i] * west[i] + from_east[i] * east[i]
    north_of = flows.neighbour[NORTH]
    south_of = flows.neighbour[SOUTH]
    for i in range(fish.size):
        fish[i] += from_north[i] * moving[north_of[i]] + from_south[i] * moving[south_of[i]]
