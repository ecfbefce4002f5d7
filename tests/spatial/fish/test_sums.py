import numpy as np
import pytest

from fleetwake.core.arrays import aligned_copy
from fleetwake.spatial.fish.sums import tally_two


@pytest.mark.parametrize("unknown", [False, True])
def test_two_sums_agree_with_numpy_even_if_one_quantity_is_unknown(unknown):
    rng = np.random.default_rng(0)
    numbers = rng.random((2, 17, 9))
    first_row = np.array([0, 11, 17])
    eggs, weight_kg = rng.random((2, 17))
    eggs[:5] = 0.0
    weight_kg[2:9] = 0.0
    if unknown:  # as is the spawning biomass of a life table without maturity
        weight_kg[:] = np.nan
    sums = np.full((2, 2, 2, 9), 7.0)
    tally_two(numbers, first_row, (eggs, weight_kg), sums)
    for found, per_fish in zip(sums, (eggs, weight_kg), strict=True):
        expected = np.add.reduceat(numbers * per_fish[:, None], first_row[:-1], axis=1)
        np.testing.assert_allclose(found, expected, rtol=1e-14)


def test_the_fish_start_at_a_cache_line():
    for cells in range(1, 20):
        one = np.arange(3.0 * cells).reshape(3, cells)
        batch = aligned_copy(one, 2)
        assert batch.ctypes.data % 64 == 0 and batch.flags.c_contiguous
        np.testing.assert_array_equal(batch, [one, one])
