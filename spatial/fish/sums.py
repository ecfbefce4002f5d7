"""Sums over the rows of the fish array, `numbers[replicate, row, cell]`, in each cell."""

from ...core.arrays import Floats, Ints
from ...core.compiled import inlined, kernel


@kernel
def tally(numbers: Floats, first_row: Ints, per_fish: Floats, out: Floats) -> None:
    """`out[replicate, group, cell] = sum(N per_fish)` over each group of adjoining rows."""
    for r in range(numbers.shape[0]):
        for group in range(first_row.size - 1):
            total = out[r, group]
            total[:] = 0.0
            for row in range(first_row[group], first_row[group + 1]):
                fish = numbers[r, row]
                each = per_fish[row]
                for i in range(fish.size if each else 0):  # young fish have no eggs
                    total[i] += each * fish[i]


@inlined
def sum_two(fish: Floats, per_fish: tuple[Floats, Floats], out: tuple[Floats, Floats]) -> None:
    """Write `sum(N per_fish)` over the rows of `fish[row, cell]`, for two quantities in one pass.

    Each of `per_fish` is by row, and is never negative, but may be NaN. Each of `out` is by cell.
    """
    one, other = per_fish
    sum_of_one, sum_of_other = out
    rows, cells = fish.shape
    for i in range(cells):
        sum_of_one[i] = sum_of_other[i] = 0.0
    # Adding four rows at a time spares three reads and writes of each sum.
    in_fours = rows - rows % 4
    for row in range(0, in_fours, 4):
        a = (one[row], one[row + 1], one[row + 2], one[row + 3])
        b = (other[row], other[row + 1], other[row + 2], other[row + 3])
        if a[0] + a[1] + a[2] + a[3] + b[0] + b[1] + b[2] + b[3] != 0.0:
            for i in range(cells):
                n = (fish[row, i], fish[row + 1, i], fish[row + 2, i], fish[row + 3, i])
                sum_of_one[i] = _add_products(sum_of_one[i], a, n)
                sum_of_other[i] = _add_products(sum_of_other[i], b, n)
    for row in range(in_fours, rows):
        each_one = one[row]
        each_other = other[row]
        if each_one + each_other != 0.0:
            for i in range(cells):
                sum_of_one[i] += each_one * fish[row, i]
                sum_of_other[i] += each_other * fish[row, i]


@inlined
def _add_products(total: float, x: tuple[float, ...], y: tuple[float, ...]) -> float:
    return total + x[0] * y[0] + x[1] * y[1] + x[2] * y[2] + x[3] * y[3]


@kernel
def tally_two(
    numbers: Floats, first_row: Ints, per_fish: tuple[Floats, Floats], out: Floats
) -> None:
    """`tally` for two quantities at once, into `out[quantity, replicate, group, cell]`."""
    one, other = per_fish
    for r in range(numbers.shape[0]):
        for group in range(first_row.size - 1):
            first = first_row[group]
            fish = numbers[r, first : first_row[group + 1]]
            sum_two(fish, (one[first:], other[first:]), (out[0, r, group], out[1, r, group]))
