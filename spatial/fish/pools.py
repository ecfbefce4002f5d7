"""Sorting fish into pools, by which gears can catch them and which may keep them.

`harvest` describes the pools, and fishes them down.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Ints
from .harvest import NO_POOL, SEVERAL_POOLS, Gears
from .population import Biology


class GearParameters(NamedTuple):
    """Each gear's parameters, over (gear, species) unless stated. `Gears` describes most."""

    selectivity: Floats
    """Over (gear, row): the share of each class that the gear can catch."""
    shortcut: Flags
    """By gear."""
    qmax: Floats
    handling: Floats
    release_mortality: Floats
    high_grading: Floats
    compliance: Floats
    """The share of fish outside the size limits that is released."""


class _PoolKey(NamedTuple):
    """What tells one pool of a species from another. Both are by gear."""

    exposed: tuple[bool, ...]
    legal: tuple[bool, ...]


def compile_gears(
    biology: Biology, gear_parameters: GearParameters, limits_mm: Floats | None = None
) -> Gears:
    """Sort the fish into pools, and put the gears' parameters in the form that kernels take.

    Args:
        biology: The species and their classes.
        gear_parameters: Each gear's selectivity and catchability.
        limits_mm: Over (gear, species, 2): the least and greatest legal length. By default none.
    """
    gear_count = len(gear_parameters.qmax)
    if limits_mm is None:
        limits_mm = np.tile([0.0, np.inf], (gear_count, len(biology.species), 1))
    exposed = []
    legal = []
    keepable = []
    shares = []
    first_pool = [0]
    for s in range(len(biology.species)):
        kept_illegally = 1 - gear_parameters.compliance[:, s]
        for key, share in _pools_of_species(biology, gear_parameters, s, limits_mm[:, s]).items():
            exposed.append(key.exposed)
            legal.append(key.legal)
            keepable.append(np.where(key.exposed, np.where(key.legal, 1.0, kept_illegally), 0.0))
            shares.append(share)
        first_pool.append(len(shares))
    area_km2 = biology.sea.area_km2
    by_pool = (len(shares), gear_count)
    pool_share = np.array(shares).reshape(len(shares), biology.rows)
    return Gears(
        qmax=gear_parameters.qmax,
        handling=gear_parameters.handling,
        shortcut=gear_parameters.shortcut,
        release_mortality=gear_parameters.release_mortality,
        high_grading=gear_parameters.high_grading,
        packing=area_km2.mean() / area_km2,
        first_pool=np.array(first_pool),
        exposed=np.array(exposed, dtype=bool).reshape(by_pool),
        legal=np.array(legal, dtype=bool).reshape(by_pool),
        keepable=np.array(keepable, dtype=float).reshape(by_pool),
        pool_share=pool_share,
        pool_weight_kg=pool_share * biology.life.weight_kg,
        only_pool=_only_pools(pool_share),
        weight_kg=biology.life.weight_kg,
    )


def _pools_of_species(
    biology: Biology, gear_parameters: GearParameters, s: int, limits_mm: Floats
) -> dict[_PoolKey, Floats]:
    """Each pool of species s, with the share of every row that is in it.

    A class is divided at each gear's selectivity, and across that at each gear's size limits.
    """
    species = biology.species[s]
    below = np.array([species.classes.share_below(mm) for mm in limits_mm.ravel().tolist()])
    below = np.tile(below.reshape(-1, 2, species.classes.size), len(species.substocks))
    catches_species = gear_parameters.qmax[:, s] > 0
    pools: dict[_PoolKey, Floats] = {}
    for k, row in enumerate(range(biology.rows)[biology.rows_of(s)]):
        selectivity = np.where(catches_species, gear_parameters.selectivity[:, row], 0.0)
        below_least = below[:, 0, k]
        below_greatest = below[:, 1, k]
        levels = np.unique(selectivity[selectivity > 0])
        for level, step in zip(levels, np.diff(levels, prepend=0.0), strict=True):
            exposed = selectivity >= level
            for low, high in pairwise(sorted({0.0, 1.0, *below_least, *below_greatest})):
                legal = exposed & (below_least <= low) & (high <= below_greatest)
                key = _PoolKey(exposed=tuple(exposed), legal=tuple(legal))
                pools.setdefault(key, np.zeros(biology.rows))[row] += step * (high - low)
    return pools


def _only_pools(pool_share: Floats) -> Ints:
    """`Gears.only_pool`."""
    only_pool = np.full(pool_share.shape[1], NO_POOL)
    pool, row = np.nonzero(pool_share)
    only_pool[row] = np.where(np.bincount(row)[row] > 1, SEVERAL_POOLS, pool)
    return only_pool
