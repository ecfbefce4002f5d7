"""What a species is: general classes of fish, a calendar, and substocks that share them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy import sparse

from ..arrays import Floats


@dataclass(frozen=True)
class FishClasses:
    """Traits by class. A class may be an age, a sex, a length or any mix: kernels cannot tell.

    `transitions[m]` (to, from) moves fish between classes at the end of month m, counted from 0.
    A column that sums to less than one loses the rest to old age.
    """

    age_years: Floats
    length_mm: Floats | None
    weight_kg: Floats
    maturity: Floats
    fecundity: Floats
    """Eggs per mature fish, in any unit."""
    natural_mortality_per_year: Floats
    mobility: Floats
    entry_share: Floats
    """The share of recruits that enters each class."""
    transitions: Mapping[int, sparse.csr_array]

    @property
    def size(self) -> int:
        return self.weight_kg.size


def ageing(classes: int, months: Collection[int], plus_group: bool) -> dict[int, sparse.csr_array]:
    """Transitions that move every fish up one class at the end of each given month."""
    older = sparse.lil_array(sparse.eye_array(classes, k=-1))
    older[-1, -1] = float(plus_group)
    return dict.fromkeys(months, sparse.csr_array(older))


@dataclass(frozen=True)
class Calendar:
    """Twelve shares each, from January, that sum to one."""

    spawning: Floats
    """Eggs are counted at the start of these months."""
    recruitment: Floats
    """Recruits arrive at the start of these months, from the last twelve months' eggs."""
    mortality: Floats
    """Natural deaths fall at the end of these months."""
    fishing: Floats
    """When reference points take the year's catch to be made."""


class Curve(IntEnum):
    """Stock-recruit curves."""

    BEVERTON_HOLT = 0
    RICKER = 1
    CONSTANT = 2

    def compensation(self, steepness: float) -> float:
        """The ratio K at which a fifth of the eggs give `steepness` of the recruits."""
        if self is Curve.RICKER:
            return (5.0 * steepness) ** 1.25
        return 4.0 * steepness / (1.0 - steepness)


@dataclass(frozen=True)
class Substock:
    """Fish that spawn for themselves and recruit to their own nursery."""

    name: str
    nursery: Floats
    """By cell: its relative share of the recruits."""
    share: float
    """Of the species' unfished recruitment."""
    compensation: float
    productivity: float = 1.0


@dataclass(frozen=True)
class Species:
    """One life history and the substocks that share it."""

    name: str
    classes: FishClasses
    calendar: Calendar
    vulnerability: Floats
    """By class, for any gear that states no selectivity of its own."""
    unfished_biomass_kg: float
    """Of all classes, on 1 January."""
    curve: Curve
    substocks: tuple[Substock, ...]
    connectivity: Floats
    """The share of each substock's eggs (row) that reaches each nursery (column)."""
    stated_optimum: float | None = None
    """F_opt per year, where the user gives it."""

    @property
    def monthly_survival(self) -> Floats:
        """Natural survival over (month, class)."""
        return np.exp(-np.outer(self.calendar.mortality, self.classes.natural_mortality_per_year))
