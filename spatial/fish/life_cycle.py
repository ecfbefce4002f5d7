"""Death, growth, spawning and recruitment of the fish array, `numbers[replicate, row, cell]`.

A row is one class of one substock of one species. The rows of a substock lie together.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from ...core.arrays import Flags, Floats, Ints
from ...core.compiled import inlined, kernel
from .equilibrium import per_recruit, unfished_recruits
from .species import Curve, Species

_RICKER = int(Curve.RICKER)
_CONSTANT = int(Curve.CONSTANT)
_HOCKEY_STICK = int(Curve.HOCKEY_STICK)


class LifeTables(NamedTuple):
    """All species' classes and calendars, flattened to rows and substocks."""

    first_row: Ints
    """The index of each substock's first row, followed by the number of rows."""
    species: Ints
    """By substock: the index of its species."""
    weight_kg: Floats
    """By row: the weight of one fish."""
    eggs_per_fish: Floats
    """By row: fecundity times maturity."""
    entry_share: Floats
    """By row: the share of its substock's recruits that enters it."""
    survival: Floats
    """Over (month, row): the share that survives natural mortality."""
    spawning: Floats
    """Over (substock, month): the share of the year's spawning."""
    recruits: Floats
    """Over (substock, month): the number of recruits when unfished."""
    productivity: Floats
    """By substock: a factor on its recruitment."""
    compensation: Floats
    """By substock: the compensation ratio K."""
    curve: Ints
    """By substock: its stock-recruit `Curve`. A user's own is applied on top of a constant one."""
    egg_share: Floats
    """Over (nursery, substock): what an egg adds to the nursery's supply, unfished being 1."""
    nursery: Floats
    """Over (substock, cell): the share of the recruits that settles there."""


class Transition(NamedTuple):
    """The shares of fish that pass from row to row, as a sparse matrix stored by destination."""

    start: Ints
    """Where each destination's entries begin in `source` and `share`."""
    source: Ints
    share: Floats
    passes_back: Flags
    """By row: whether any of its fish go to an earlier one."""

    @classmethod
    def of(cls, matrix: Any) -> "Transition":
        """From a CSR matrix over (to, from)."""
        backward: Any = sparse.triu(matrix, 1, format="csc")
        return cls(
            start=matrix.indptr.astype(np.int64),
            source=matrix.indices.astype(np.int64),
            share=matrix.data,
            passes_back=np.diff(backward.indptr) > 0,
        )


def compile_life_tables(species: Sequence[Species]) -> LifeTables:
    """Put the life histories of all species in the form that kernels take."""
    pairs = [(one, substock) for one in species for substock in one.substocks]
    recruits = {one.name: unfished_recruits(one) for one in species}
    egg_shares = []
    for one in species:
        shares = np.array([substock.share for substock in one.substocks])
        eggs = per_recruit(one).eggs * recruits[one.name] * shares
        egg_shares.append(one.connectivity.T / (eggs @ one.connectivity)[:, None])
    return LifeTables(
        first_row=np.cumsum([0] + [one.classes.size for one, _ in pairs]),
        species=np.repeat(np.arange(len(species)), [len(one.substocks) for one in species]),
        weight_kg=np.concatenate([one.classes.weight_kg for one, _ in pairs]),
        eggs_per_fish=np.concatenate([o.classes.fecundity * o.classes.maturity for o, _ in pairs]),
        entry_share=np.concatenate([one.classes.entry_share for one, _ in pairs]),
        survival=np.concatenate([one.monthly_survival for one, _ in pairs], axis=1),
        spawning=np.array([one.calendar.spawning for one, _ in pairs]),
        recruits=np.array([recruits[o.name] * s.share * o.calendar.recruitment for o, s in pairs]),
        productivity=np.array([float(s.productivity) for _, s in pairs]),
        compensation=np.array([float(s.compensation) for _, s in pairs]),
        curve=np.array([o.curve if isinstance(o.curve, Curve) else _CONSTANT for o, _ in pairs]),
        egg_share=np.ascontiguousarray(linalg.block_diag(*egg_shares)),
        nursery=np.array([s.nursery / s.nursery.sum() for _, s in pairs]),
    )


def compile_transitions(species: Sequence[Species]) -> dict[int, Transition]:
    """The transition over all rows, for each month in which any fish change class."""
    transitions = {}
    for month in {month for one in species for month in one.classes.transitions}:
        blocks = [
            one.classes.transitions.get(month, sparse.eye_array(one.classes.size))
            for one in species
            for _ in one.substocks
        ]
        transitions[month] = Transition.of(sparse.block_diag(blocks, format="csr"))
    return transitions


@kernel
def die(numbers: Floats, survival: Floats) -> None:
    """Natural deaths: `N *= survival[row]`."""
    for r in range(numbers.shape[0]):
        for row in range(numbers.shape[1]):
            share = survival[row]
            if share != 1.0:
                fish = numbers[r, row]
                for i in range(fish.size):
                    fish[i] *= share


@kernel
def die_and_grow(numbers: Floats, transition: Transition, survival: Floats, before: Floats) -> None:
    """Natural deaths and then changes of class, in one pass: `N = T (survival N)` in every cell.

    Rows are rewritten from the last, so only one that passes fish backward need be set aside. It
    is copied to `before`, a work array the size of one replicate.
    """
    start = transition.start
    sources = transition.source
    shares = transition.share
    for r in range(numbers.shape[0]):
        for row in range(numbers.shape[1] - 1, -1, -1):
            fish = numbers[r, row]
            if transition.passes_back[row]:
                for i in range(fish.size):
                    before[row, i] = fish[i]
            staying = 0.0
            for k in range(start[row], start[row + 1]):
                if sources[k] == row:
                    staying += shares[k] * survival[row]
            for k in range(start[row], start[row + 1]):
                origin = sources[k]
                if origin != row:
                    source = before[origin] if origin > row else numbers[r, origin]
                    share = shares[k] * survival[origin]
                    for i in range(fish.size):
                        fish[i] = staying * fish[i] + share * source[i]
                    staying = 1.0  # it has now been applied
            if staying != 1.0:
                for i in range(fish.size):
                    fish[i] *= staying


@inlined
def recruitment_curve(curve: int, compensation: Any, eggs: Any) -> Any:
    """R / R0 from e = E / E0: `K e / (1 + (K - 1) e)`, Ricker's `e K^(1 - e)`, `min(K e, 1)`, or 1.

    From Python it takes arrays too.
    """
    if curve == _HOCKEY_STICK:
        return np.minimum(compensation * eggs, 1.0)
    if curve == _CONSTANT:
        return 1.0
    if curve == _RICKER:
        return eggs * compensation ** (1.0 - eggs)
    return compensation * eggs / (1.0 + (compensation - 1.0) * eggs)


@kernel
def expected_recruits(
    eggs: Floats, life: LifeTables, month: int, relative_eggs: Floats, out: Floats
) -> None:
    """`out[replicate, substock] = r R0 curve(E / E0)` for the pulse at the start of `month`.

    `eggs[replicate, substock, month]` holds the latest count for each calendar month. E / E0 is
    written to `relative_eggs`.
    """
    for r in range(eggs.shape[0]):
        for s in range(eggs.shape[1]):
            supply = 0.0
            for parent in range(eggs.shape[1]):
                if life.egg_share[s, parent] > 0.0:
                    for m in range(12):
                        spawned = life.spawning[parent, m] * eggs[r, parent, m]
                        supply += life.egg_share[s, parent] * spawned
            relative_eggs[r, s] = supply
            relative = recruitment_curve(life.curve[s], life.compensation[s], supply)
            out[r, s] = life.productivity[s] * life.recruits[s, month] * relative


@kernel
def settle(numbers: Floats, life: LifeTables, recruits: Floats) -> None:
    """Add `recruits[replicate, substock]` to their entry classes, spread over each nursery."""
    for r in range(numbers.shape[0]):
        for s in range(recruits.shape[1]):
            for row in range(life.first_row[s], life.first_row[s + 1]):
                entering = recruits[r, s] * life.entry_share[row]
                if entering > 0.0:
                    fish = numbers[r, row]
                    nursery = life.nursery[s]
                    for i in range(fish.size):
                        fish[i] += entering * nursery[i]
