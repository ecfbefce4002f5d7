"""The rules in force for one month, as policies write them and fishers read them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..spatial.arrays import Flags, Floats, Ints, State

DAYS = -1
"""In place of a species, for an allowance of effort."""

_USED_UP = 1e-7  # a limit is met to about 1e-9; the crumbs left must not reopen a fishery


class Allowances(NamedTuple):
    """Limits on catch or effort, each over some sectors and areas."""

    left: Floats
    """Over (replicate, allowance), in kg or days."""
    crumb: Floats
    """An allowance with no more than this left is used up."""
    sectors: Flags
    """Over (allowance, sector)."""
    areas: Flags
    species: Ints


class Rules:
    """Closures, allowances and bag limits. Where rules overlap, the strictest holds.

    Sectors, areas and cells are given as boolean masks. An amount is one number, or one for each
    replicate.
    """

    def __init__(self, replicates: int, sectors: int, species: int, areas: int, cells: int) -> None:
        self.closed = np.zeros((replicates, sectors, cells), dtype=bool)
        self.used_up = np.zeros((replicates, sectors, areas), dtype=bool)
        """Where an allowance has run out."""
        self.bag_limit = np.full((replicates, sectors, species), np.inf)
        self.boat_limit = np.full((replicates, sectors, species), np.inf)
        self._limits: list[tuple[ArrayLike, ArrayLike, Flags, Flags, int]] = []

    @property
    def limit_count(self) -> int:
        """How many allowances have been set this month."""
        return len(self._limits)

    def state(self) -> State:
        return {"closed": self.closed, "used_up": self.used_up}

    def clear(self) -> None:
        """Lift every rule."""
        self.closed.fill(False)
        self.used_up.fill(False)
        self.bag_limit.fill(np.inf)
        self.boat_limit.fill(np.inf)
        self._limits.clear()

    def close(self, cells: Flags, sectors: Flags) -> None:
        """Close cells, given by cell or over (replicate, cell)."""
        self.closed |= sectors[:, None] & cells[..., None, :]

    def limit_catch(
        self, limit_kg: ArrayLike, used_kg: ArrayLike, species: int, sectors: Flags, areas: Flags
    ) -> None:
        """Let these sectors together land no more than `limit_kg - used_kg` from these areas."""
        self._limits.append((limit_kg, used_kg, sectors, areas, species))

    def limit_effort(
        self, limit_days: ArrayLike, used_days: ArrayLike, sectors: Flags, areas: Flags
    ) -> None:
        """Let these sectors together fish no more than `limit_days - used_days` in these areas."""
        self._limits.append((limit_days, used_days, sectors, areas, DAYS))

    def limit_bag(self, per_angler: float, per_boat: float, species: int, sectors: Flags) -> None:
        """Cap the fish kept on a trip."""
        for limits, most in ((self.bag_limit, per_angler), (self.boat_limit, per_boat)):
            limits[:, sectors, species] = np.minimum(limits[:, sectors, species], most)

    def allowances(self) -> Allowances:
        """The limits set so far, as arrays for the kernel that enforces them."""
        replicates, sectors, areas = self.used_up.shape
        count = len(self._limits)
        table = Allowances(
            np.empty((replicates, count)),
            np.empty((replicates, count)),
            np.empty((count, sectors), dtype=bool),
            np.empty((count, areas), dtype=bool),
            np.empty(count, dtype=np.int64),
        )
        for k, (limit, used, *scope) in enumerate(self._limits):
            table.left[:, k] = np.subtract(limit, used)
            table.crumb[:, k] = np.where(np.isfinite(limit), limit, 0.0) * _USED_UP
            table.sectors[k], table.areas[k], table.species[k] = scope
        if np.isnan(table.left).any():
            raise ValueError("a policy set a limit of NaN; use infinity for no limit")
        return table
