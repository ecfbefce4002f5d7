"""The fish of a batch of replicates, and the fixed biology that they all share."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Ints, State, aligned_copy
from ...core.state import Stateful
from ..sea.cover import Patches
from ..sea.grid import Sea
from . import life_cycle
from .equilibrium import optimal_fishing_rate, per_recruit, starting_state
from .flows import Flows, compile_flows, move, movement_work_array, surplus_persistence
from .local_recruitment import LocalRecruitment, is_local
from .movement import Diffusion, Mover
from .own_curve import RecruitmentCurve, checked_recruits
from .species import Species
from .sums import tally, tally_two

_SETTLED = 1e-9  # the share of biomass that may still change place from one January to the next
_MAX_SPIN_UP_YEARS = 1000


class UnfishedYear(NamedTuple):
    """What an unfished year gives the processes that act by cell. Dicts are by species' index."""

    fertilised: dict[int, Floats]
    """The fertilised eggs of one replicate."""
    larval_supply: dict[int, Floats]
    starting_fertilised: dict[int, Floats]
    """The same eggs, from the numbers that a run starts with."""
    habitat_survival: Floats
    """Over (month, row): the mean of the habitat's factor on survival."""


class Biology:
    """Species on a sea, compiled to tables, with their unfished state.

    A row is one class of one substock of one species.

    Args:
        sea: The sea cells.
        species: Each species' life history.
        movers: How each species moves, in the same order.
    """

    def __init__(self, sea: Sea, species: Sequence[Species], movers: Sequence[Mover]) -> None:
        self.sea = sea
        self.species = tuple(species)
        self.movers = tuple(movers)
        self.life = life = life_cycle.compile_life_tables(species)
        self.transitions = life_cycle.compile_transitions(species)
        self.flows = compile_flows(sea, movers)
        self.rows = int(life.first_row[-1])
        self.substock_of = np.repeat(np.arange(life.species.size), np.diff(life.first_row))
        """The index of each row's substock."""
        self.first_substock = np.searchsorted(life.species, np.arange(len(species) + 1))
        self.species_first_row = life.first_row[self.first_substock]
        self.vulnerability = self.by_row([one.vulnerability for one in species])
        self.mature = self.by_row([one.classes.mature_by_sex for one in species])
        self.stock_weight_kg = self.by_row([one.classes.stock_weight_kg for one in species])
        self.spawning_kg = self.by_row([one.classes.spawning_kg for one in species])
        cycles = self.by_row([per_recruit(one).numbers for one in species])
        yearly_recruits = life.recruits.sum(axis=1)
        self.unfished_totals = cycles * yearly_recruits[self.substock_of]
        """Unfished numbers in the whole sea, over (month, row)."""
        self.unfished_eggs = self.by_substock(self.unfished_totals * life.eggs_per_fish).T
        """Unfished egg production, over (substock, month)."""
        self.starting_share = np.hstack([starting_state(one).reshape(12, -1) for one in species])
        """Over (month, row): the numbers that a run starts from, over unfished."""
        self._optima: dict[tuple[int, bytes], float] = {}
        self.local = {
            s: LocalRecruitment(one, sea, life, self.substocks_of(s))
            for s, one in enumerate(species)
            if is_local(one)
        }
        """By species' index, for those whose recruitment depends on where the fish are."""
        self.own_curves = {
            s: one.curve for s, one in enumerate(species) if isinstance(one.curve, RecruitmentCurve)
        }
        habitats = {s: one.habitat for s, one in enumerate(species) if one.habitat}
        self.deadly_habitats = {s: one for s, one in habitats.items() if one.mortality_per_year}
        self._habitat_series = {s: one for s, one in habitats.items() if one.series is not None}
        self.flows_change = bool(self._habitat_series) or any(mover.drifts for mover in movers)
        self.recruits_at_age_0 = np.flatnonzero(
            [species[s].calendar.recruits_at_age_0 for s in life.species]
        )
        """The substocks whose recruits come from the eggs of the same month."""

    @property
    def in_nursery(self) -> Flags:
        """Over (substock, cell): whether recruits can settle there, in any year's habitat."""
        substocks = [substock for one in self.species for substock in one.substocks]
        return np.array([one.possible_nursery > 0 for one in substocks])

    def flows_after(self, years_run: int) -> Flows:
        """The movement of all species, in the habitat of a later year."""
        movers = list(self.movers)
        for s, habitat in self._habitat_series.items():
            if isinstance(model := movers[s].model, Diffusion):
                suitability = habitat.suitability(years_run)
                model = replace(model, habitat=suitability, drift_km_per_year=(0.0, 0.0))
                movers[s] = replace(movers[s], model=model)
        return compile_flows(self.sea, movers, years_run)

    def without_space(self) -> "Biology":
        """The same stocks in one cell that is every nursery, with none of the effects of place."""
        biology = copy.copy(self)
        biology.life = self.life._replace(nursery=np.ones((self.life.species.size, 1)))
        biology.local = {}
        biology.deadly_habitats = {}
        return biology

    def optimal_rate(self, species: int, selectivity: Floats | None = None) -> float:
        """F_opt per year, for gear of some selectivity or else the species' own vulnerability."""
        one = self.species[species]
        selectivity = one.vulnerability if selectivity is None else selectivity
        if one.stated_optimum and np.array_equal(selectivity, one.vulnerability):
            return one.stated_optimum
        key = (species, selectivity.tobytes())
        if key not in self._optima:
            self._optima[key] = optimal_fishing_rate(one, selectivity)
        return self._optima[key]

    def by_row(self, by_class: Sequence[Floats]) -> Floats:
        """Each species' values by class (the last axis), repeated for each of its substocks."""
        return np.concatenate([by_class[s] for s in self.life.species], axis=-1)

    def by_substock(self, by_row: Floats) -> Floats:
        """Sums over the rows (the last axis) of each substock."""
        return np.add.reduceat(by_row, self.life.first_row[:-1], axis=-1)

    @cached_property
    def unfished(self) -> Floats:
        """Numbers over (row, cell) on 1 January, once movement has settled into its yearly cycle.

        Totals by row are exact from the start; years of steady recruitment spread the fish.
        """
        life = self.life
        nurseries = np.repeat(life.nursery, np.diff(life.first_row), axis=0)
        fish = Population(self, (self.unfished_totals[0, :, None] * nurseries)[None])
        enough = _SETTLED * self.by_substock(self.unfished_totals[0] * life.weight_kg)
        for _ in range(_MAX_SPIN_UP_YEARS):
            before = fish.numbers[0].copy()
            for month in range(12):
                fish.move(month)
                self._end_steady_month(fish, month)
            moved_kg = np.abs(fish.numbers[0] - before).sum(axis=1) * life.weight_kg
            if (self.by_substock(moved_kg) <= enough).all():
                break
        return fish.numbers[0]

    @cached_property
    def unfished_mean(self) -> Floats:
        """Numbers over (row, cell) as fishers would find them, averaged over an unfished year."""
        fish = Population.unfished(self, 1)
        total = np.zeros_like(self.unfished)
        for month in range(12):
            fish.move(month)
            total += fish.numbers[0]
            self._end_steady_month(fish, month)
        return total / 12

    @cached_property
    def unfished_year(self) -> UnfishedYear:
        """The reference levels of the Allee effect, of dispersal and of deaths in poor habitat."""
        fish = Population(self, self.unfished[None].copy())
        starting = {s: local.no_eggs(1) for s, local in self.local.items()}
        habitat_survival = np.ones((12, self.rows))
        for month in range(12):
            fish.count_eggs(month)
            for s, local in self.local.items():
                if month in local.spawning_months:
                    numbers = fish.numbers * self.starting_share[month, :, None]
                    slot = local.spawning_months.index(month)
                    starting[s][:, slot] = local.fertilised_eggs(numbers)
            fish.move(month)
            habitat_survival[month] = self._end_steady_month(fish, month)
        supply = {s: one.larval_supply(fish.fertilised[s])[0] for s, one in self.local.items()}
        return UnfishedYear(
            fertilised=fish.fertilised,
            larval_supply=supply,
            starting_fertilised=starting,
            habitat_survival=habitat_survival,
        )

    def _end_steady_month(self, fish: "Population", month: int) -> Floats:
        """Deaths, growth and steady recruitment. Returns the habitat's mean survival, by row.

        The stated natural mortality is the unfished stock's mean. So poor habitat here changes
        where fish die, and not how many.
        """
        mean_survival = np.ones(self.rows)
        for s in self.deadly_habitats:
            numbers = fish.numbers[0, self.rows_of(s)]
            before = numbers.sum(axis=1)
            numbers *= fish.habitat_survival[s][month]
            mean = mean_survival[self.rows_of(s)]
            np.divide(numbers.sum(axis=1), before, out=mean, where=before > 0)
            numbers /= mean[:, None]
        fish.die_evenly_and_grow(month, np.ones(self.life.species.size))
        recruits = self.life.recruits[None, :, (month + 1) % 12].copy()
        life_cycle.settle(fish.numbers, self.life, recruits)
        return mean_survival

    def substocks_of(self, species: int) -> slice:
        """The substocks of one species."""
        return slice(int(self.first_substock[species]), int(self.first_substock[species + 1]))

    def rows_of(self, species: int) -> slice:
        """The rows that hold one species."""
        return slice(int(self.species_first_row[species]), int(self.species_first_row[species + 1]))


class Population(Stateful):
    """The fish of a batch of replicates, and the eggs that will become the next recruits.

    Args:
        biology: The species and the sea.
        numbers: The fish, over (replicate, row, cell). It is changed in place.
        patches: The parts of the cells that closures cut, if any do.
    """

    def __init__(self, biology: Biology, numbers: Floats, patches: Patches | None = None) -> None:
        self.biology = biology
        self.numbers = numbers
        self.patches = patches = Patches.none() if patches is None else patches
        self.surplus = np.zeros((*numbers.shape[:2], patches.share.size))
        """By patch of a cell that a closure cuts: its fish, less its even share of the cell's."""
        self._largest_part: Floats | None = None
        self._surplus_kept = np.ones((12, 1, 1))
        self.eggs = np.tile(biology.unfished_eggs, (len(numbers), 1, 1)).copy()
        """Over (replicate, substock, calendar month): the latest count of eggs."""
        self.spawning_kg = np.zeros(self.eggs.shape[:2])
        """Over (replicate, substock): the spawning biomass when eggs were last counted."""
        self.fertilised = {s: local.no_eggs(len(numbers)) for s, local in biology.local.items()}
        """By species' index, where recruitment is local: the latest counts of fertilised eggs."""
        self.flows = biology.flows
        self.habitat_survival = {
            s: habitat.monthly_survival(0) for s, habitat in biology.deadly_habitats.items()
        }
        """By species' index: this year's factor on survival, over (month, cell)."""
        self._years_run = 0
        self._movement_work = movement_work_array(biology.sea.size)
        self._growth_work = np.zeros((numbers.shape[1], max(numbers.shape[2], patches.share.size)))

    @classmethod
    def unfished(cls, biology: Biology, replicates: int) -> "Population":
        """So many replicates of the unfished state on 1 January."""
        fish = cls(biology, aligned_copy(biology.unfished, replicates))
        for s, eggs in fish.fertilised.items():
            eggs[:] = biology.unfished_year.fertilised[s]
        return fish

    @classmethod
    def at_start(cls, biology: Biology, replicates: int, patches: Patches) -> "Population":
        """Unfished, or in the state that each species is to start from."""
        numbers = biology.unfished * biology.starting_share[0, :, None]
        fish = cls(biology, aligned_copy(numbers, replicates), patches)
        totals = biology.unfished_totals * biology.starting_share
        fish.eggs[:] = biology.by_substock(totals * biology.life.eggs_per_fish).T
        for s, eggs in fish.fertilised.items():
            eggs[:] = biology.unfished_year.starting_fertilised[s]
        return fish

    def state(self) -> State:
        """`surplus` is left to whoever made the patches, since a branch may cut other ones."""
        fertilised = {f"fertilised_eggs_{s}": eggs for s, eggs in self.fertilised.items()}
        return {"numbers": self.numbers, "eggs": self.eggs} | fertilised

    def divide_cells(self, largest_part: Floats) -> None:
        """Before `move`: set how fast patches mix, by the share of each cell's largest part."""
        if largest_part is not self._largest_part:
            self._largest_part = largest_part
            biology = self.biology
            self._surplus_kept = surplus_persistence(
                biology.sea, biology.movers, biology.flows, self.patches, largest_part
            )

    def move(self, month: int, years_run: int = 0) -> None:
        """A month's movement. `years_run` also sets the habitat for the rest of the month."""
        if years_run != self._years_run:
            self._start_year(years_run)
        move(self.numbers, self.flows, month, self._movement_work)
        if self.surplus.size:
            self.surplus *= self._surplus_kept[month]

    def _start_year(self, years_run: int) -> None:
        self._years_run = years_run
        if self.biology.flows_change:
            self.flows = self.biology.flows_after(years_run)
        for s, habitat in self.biology.deadly_habitats.items():
            self.habitat_survival[s] = habitat.monthly_survival(years_run)

    def die_and_grow(self, month: int, survival_shock: Floats) -> None:
        """The end of `month`: natural deaths, then any change of class.

        `survival_shock[substock]` multiplies the natural survival.
        """
        biology = self.biology
        for s, by_cell in self.habitat_survival.items():
            rows = biology.rows_of(s)
            factor = by_cell[month] / biology.unfished_year.habitat_survival[month, rows, None]
            # In better habitat than the unfished stock had, fish can at most all survive.
            natural = biology.life.survival[month, rows] * survival_shock[biology.substock_of[rows]]
            factor = np.minimum(factor, 1 / np.maximum(natural[:, None], np.finfo(float).tiny))
            self.numbers[:, rows] *= factor
            self.surplus[:, rows] *= factor[:, self.patches.cell_of]
        self.die_evenly_and_grow(month, survival_shock)

    def die_evenly_and_grow(self, month: int, survival_shock: Floats) -> None:
        """The part of `die_and_grow` that is the same in every cell."""
        biology = self.biology
        survival = biology.life.survival[month] * survival_shock[biology.substock_of]
        self._die_and_grow(self.numbers, month, survival)
        if self.surplus.size:
            self._die_and_grow(self.surplus, month, survival)

    def _die_and_grow(self, fish: Floats, month: int, survival: Floats) -> None:
        transition = self.biology.transitions.get(month)
        if transition is not None:
            life_cycle.die_and_grow(fish, transition, survival, self._growth_work)
        elif (survival != 1.0).any():
            life_cycle.die(fish, survival)

    def recruit_and_spawn(self, month: int, strength: Floats) -> Floats:
        """The start of `month`: recruits arrive, then eggs are counted. Returns the recruits.

        `strength[replicate, substock]` multiplies the recruitment that the curve expects.
        """
        biology = self.biology
        recruits = np.zeros(self.eggs.shape[:2])
        if biology.life.recruits[:, month].any():
            if biology.recruits_at_age_0.size:
                self.count_eggs(month, only=biology.recruits_at_age_0)
            self._recruit(month, strength, recruits)
        self.count_eggs(month)
        return recruits

    def count_eggs(self, month: int, only: Ints | None = None) -> None:
        """Count the eggs of all substocks, or `only` of some, if any spawn in `month`."""
        life = self.biology.life
        if not life.spawning[:, month].any():
            return
        counted = slice(None) if only is None else only
        by_cell = np.empty((2, *self.eggs.shape[:2], self.numbers.shape[2]))
        per_fish = (life.eggs_per_fish, self.biology.spawning_kg)
        tally_two(self.numbers, life.first_row, per_fish, by_cell)
        eggs, self.spawning_kg = by_cell.sum(axis=3)
        self.eggs[:, counted, month] = eggs[:, counted]
        for s, local in self.biology.local.items():
            if month in local.spawning_months and (only is None or local.substocks.start in only):
                slot = local.spawning_months.index(month)
                self.fertilised[s][:, slot] = local.fertilised_eggs(self.numbers)

    def _recruit(self, month: int, strength: Floats, recruits: Floats) -> None:
        """Settle the month's recruits, and write their numbers to `recruits`."""
        biology = self.biology
        life = biology.life
        relative_eggs = np.empty_like(recruits)
        life_cycle.expected_recruits(self.eggs, life, month, relative_eggs, recruits)
        for s, curve in biology.own_curves.items():
            own = biology.substocks_of(s)
            recruits[:, own] *= checked_recruits(curve, relative_eggs[:, own])
        recruits *= strength
        for local in biology.local.values():
            recruits[:, local.substocks] = 0.0  # they settle by cell, below
        life_cycle.settle(self.numbers, life, recruits)
        # January's recruits arrive as the step for December ends.
        years_run = self._years_run + 1 if month == 0 else self._years_run
        for s, local in biology.local.items():
            if not local.species.calendar.recruitment[month]:
                continue
            unfished = biology.unfished_year.larval_supply[s]
            by_cell = local.recruits(self.fertilised[s], unfished, month, years_run)
            by_cell *= strength[:, local.substocks, None]
            local.settle(self.numbers, by_cell)
            recruits[:, local.substocks] = by_cell.sum(axis=2)

    def substock_map(self, per_fish: Floats) -> Floats:
        """A quantity per fish, by row, summed to (replicate, substock, cell)."""
        return self._tally(self.biology.life.first_row, per_fish)

    def species_map(self, per_fish: Floats) -> Floats:
        """A quantity per fish, by row, summed to (replicate, species, cell)."""
        return self._tally(self.biology.species_first_row, per_fish)

    def vulnerable_map_kg(self) -> Floats:
        """Vulnerable biomass over (replicate, species, cell)."""
        return self.species_map(self.biology.vulnerability * self.biology.life.weight_kg)

    def _tally(self, first_row: Ints, per_fish: Floats) -> Floats:
        out = np.empty((len(self.numbers), first_row.size - 1, self.numbers.shape[2]))
        tally(self.numbers, first_row, per_fish, out)
        return out
