"""Recruitment that depends on where the spawners and the habitat are.

It serves the species that have an Allee effect, larval dispersal, or settlement that follows the
habitat. The kernels of `life_cycle` serve all others.
"""

import numpy as np

from ...core.arrays import Floats
from ..sea.grid import Sea
from . import life_cycle
from .flows import compile_flows, move, movement_work_array
from .movement import Diffusion, Mover
from .own_curve import RecruitmentCurve, checked_recruits
from .species import Species
from .sums import tally


def larval_diffusion(dispersal_km: float) -> Diffusion:
    """The diffusion that gives this root mean square distance in one month, as `4 D t` is."""
    return Diffusion(dispersal_km**2 / 4)


def is_local(species: Species) -> bool:
    """Whether the species needs a `LocalRecruitment`."""
    follows_habitat = species.habitat is not None and species.habitat.moves_settlement
    return follows_habitat or species.allee is not None or species.dispersal_km is not None


class LocalRecruitment:
    """One species' way from spawners to recruits, by cell. It holds no state.

    Fertilised eggs are counted by place: by cell where larvae disperse, and else in one total.

    Args:
        species: The life history.
        sea: The sea cells.
        life: The tables of all species.
        substocks: The species' substocks among those.
    """

    def __init__(
        self, species: Species, sea: Sea, life: life_cycle.LifeTables, substocks: slice
    ) -> None:
        self.species = species
        self.substocks = substocks
        self.spawning_months: list[int] = np.flatnonzero(species.calendar.spawning).tolist()
        self._sea = sea
        self._life = life
        self._first_row = life.first_row[substocks.start : substocks.stop + 1]
        count = len(species.substocks)
        self._maturity = np.zeros(life.eggs_per_fish.size)
        self._maturity[self._first_row[0] : self._first_row[-1]] = np.tile(
            species.classes.maturity, count
        )
        self._larvae = None
        if species.dispersal_km is not None:
            drifting = Mover(
                model=larval_diffusion(species.dispersal_km),
                mobility=np.ones(1),
                targets=[],
                target_of=np.full((12, count, 1), -1),
            )
            self._larvae = compile_flows(sea, [drifting])

    def no_eggs(self, replicates: int) -> Floats:
        """An array for fertilised eggs, over (replicate, spawning month, substock, place)."""
        places = 1 if self._larvae is None else self._sea.size
        months = len(self.spawning_months)
        return np.zeros((replicates, months, len(self.species.substocks), places))

    def fertilised_eggs(self, numbers: Floats) -> Floats:
        """`sum(N f) p(D)` over (replicate, substock, place), for a density D of mature fish."""
        eggs = self._tally(numbers, self._life.eggs_per_fish)
        if allee := self.species.allee:
            mature = self._tally(numbers, self._maturity).sum(axis=1, keepdims=True)
            eggs *= allee.fertilised_share(mature / self._sea.area_km2)
        return eggs.sum(axis=2, keepdims=True) if self._larvae is None else eggs

    def larval_supply(self, fertilised: Floats) -> Floats:
        """The last twelve months' eggs that arrive, over (replicate, substock, place)."""
        shares = self.species.calendar.spawning[self.spawning_months]
        eggs = (fertilised * shares[:, None, None]).sum(axis=1)
        if self._larvae is None:
            return (eggs[:, :, None] * self.species.connectivity[:, :, None]).sum(axis=1)
        return self._dispersed(eggs)

    def recruits(self, fertilised: Floats, unfished: Floats, month: int, years_run: int) -> Floats:
        """`r R0 w curve(supply / unfished supply)` over (replicate, substock, cell).

        w is the cell's share of the nursery.

        Args:
            fertilised: The latest counts of eggs, as `no_eggs` lays them out.
            unfished: The unfished `larval_supply`, over (substock, place).
            month: The month of the pulse, from 0 for January.
            years_run: The years since the run began.
        """
        life = self._life
        nursery = self._nursery(years_run)
        reference = self._reference_supply(unfished, nursery)
        eggs = self.larval_supply(fertilised) / np.where(reference > 0, reference, np.inf)
        curve = self.species.curve
        if isinstance(curve, RecruitmentCurve):
            relative = checked_recruits(curve, eggs)
        else:
            compensation = life.compensation[self.substocks, None]
            relative = life_cycle.recruitment_curve(curve, compensation, eggs) * np.ones_like(eggs)
        unfished_recruits = (life.productivity * life.recruits[:, month])[self.substocks]
        return unfished_recruits[:, None] * nursery * relative

    def settle(self, numbers: Floats, recruits: Floats) -> None:
        """Add `recruits[replicate, substock, cell]` to their entry classes."""
        entry_share = self.species.classes.entry_share
        entering = np.flatnonzero(entry_share)
        rows = self._first_row[:-1, None] + entering
        numbers[:, rows] += recruits[:, :, None] * entry_share[entering, None]

    def _nursery(self, years_run: int) -> Floats:
        """w over (substock, cell). It sums to one unless the habitat limits recruitment."""
        habitat = self.species.habitat
        if habitat is None or not habitat.moves_settlement:
            return self._life.nursery[self.substocks]
        substocks = self.species.substocks
        suitability = habitat.for_recruits(years_run, self.species.calendar.recruitment)
        weight = np.array([one.possible_nursery for one in substocks]) * suitability
        if habitat.limits_recruitment:
            return weight / np.array([[one.nursery.sum()] for one in substocks])
        total = weight.sum(axis=1, keepdims=True)
        return weight / np.where(total > 0, total, 1.0)

    def _reference_supply(self, unfished: Floats, nursery: Floats) -> Floats:
        """The supply at which each place has its full recruitment.

        Nursery that is new since the start had no unfished supply of its own. Its reference is
        what it would get from the unfished eggs, were they spawned where recruits now settle.
        """
        first = self._life.nursery[self.substocks]
        if self._larvae is None or (nursery <= first).all():
            return unfished
        total = np.maximum(nursery.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        moved = self._dispersed((unfished.sum(axis=1, keepdims=True) * (nursery / total))[None])[0]
        new_share = np.maximum(nursery - first, 0.0) / np.where(nursery > 0, nursery, 1.0)
        return (1 - new_share) * unfished + new_share * moved

    def _dispersed(self, eggs: Floats) -> Floats:
        assert self._larvae is not None
        larvae = np.array(eggs, order="C")
        move(larvae, self._larvae, 0, movement_work_array(self._sea.size))
        return larvae

    def _tally(self, numbers: Floats, per_fish: Floats) -> Floats:
        out = np.empty((len(numbers), len(self.species.substocks), self._sea.size))
        tally(numbers, self._first_row, per_fish, out)
        return out
