"""The Mesa model: a batch of replicates of one fishery, stepped month by month."""

import copy
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Self

import mesa
import numpy as np
import xarray as xr

from ..core.arrays import KG_PER_T, Floats, Ints
from ..core.errors import InputError, located
from ..core.state import Stateful
from ..core.streams import make_replicate_keys
from ..core.user_faults import blamed, explained
from ..policies.presumed_catch import CatchReturns
from ..spatial.fish.population import Population
from .anglers.agent import Angler
from .anglers.effort import AnglerEffort
from .build.footprint import require_memory
from .clock import Clock
from .drawn_worlds import world_of_batch
from .fishing.history import history_of
from .fishing.pooled import PooledEffort
from .fishing.rounds import Fishers, Fishing
from .mesa_callers import batch_run_would_miss_last_row
from .mesa_support.batch_model import BatchModel
from .mesa_support.random_state import MesaRandomState
from .mesa_support.seeds import replicate_numbers, seeded_settings
from .monitoring.sampler import Programme, Sampler, SamplerRecord
from .records.census import Census
from .records.drawn_values import with_draws
from .records.recorder import Recorder
from .records.results import results_dataset
from .regulator import Regulator
from .scenario import load_scenario
from .scenario.files import Source
from .scenario.monitoring import UserProgrammeSettings
from .scenario.root import BASE
from .state.branching import inherited_state, shared_months
from .state.checkpoint import Checkpoint, require_same_labels
from .state.parts import ModelState, PartKind, PartLabel
from .vessels.agent import Vessel
from .vessels.fleet import Vessels
from .world import World

_COLLECTED = {"year": "year_fished", "month": "month_fished"}
_COLLECTED |= {name: name for name in ("biomass_t", "catch_t", "effort_days")}


class FisheryModel(BatchModel):
    """One step is one month, for every replicate in the batch.

    Args:
        case: a scenario file, its tables as a dict, a `Scenario`, or a built `World`.
        replicates: how many to carry, or their numbers. A replicate's results depend only on its
            number and the seed.
        rng: a seed or a NumPy Generator, in place of the scenario's seed.
        variant: one of the scenario's variants.
        collect: whether `datacollector` collects at the start and after each step.
        scenario: what Mesa 3.5's tools pass: its own `Scenario`, of a seed and dotted keys.
        **kwargs: dotted scenario keys to override, so that `mesa.batch_run` can vary them.

    Agents' attributes, and the model's totals, show the replicate at position `focus` in the batch.

    A batch shares one set of parameters. So under `[uncertainty]`, one replicate takes its own
    draw, but several whose draws differ take the written values, with a warning. `run` and
    `compare` give every replicate its draw.
    """

    vessel_class: type[Vessel] = Vessel

    def __init__(
        self,
        case: Source | World,
        replicates: int | Iterable[int] = 1,
        *,
        rng: Any = None,
        variant: str = BASE,
        collect: bool = True,
        scenario: Any = None,
        **kwargs: Any,  # Mesa 3.3's SolaraViz accepts no other name
    ) -> None:
        settings = seeded_settings(kwargs, rng, scenario)
        if isinstance(case, World) and not settings:
            world = case
        else:
            source = case.scenario if isinstance(case, World) else case
            world = World(load_scenario(source, settings, variant))
        numbers = replicate_numbers(replicates, has_rng=rng is not None)
        world = world_of_batch(world, numbers)
        super().__init__(numbers, world.scenario.seed)
        self.world = world
        self.sea = world.geography.sea
        self.variant = variant
        self.collect = collect
        self.clock = Clock(world.years, world.simulated_years.start)

        require_memory(world.scenario, kept=0, running=len(self.replicates))
        self.replicate_keys = make_replicate_keys(world.scenario.seed, self.replicates)
        """What each replicate's random draws are addressed by."""

        self._skipping_months = False
        self._make_parts()
        self.datacollector = mesa.DataCollector(model_reporters=_COLLECTED)
        if collect:
            self.datacollector.collect(self)

    def step(self) -> None:
        """Run one month. Past the scenario's last year it does nothing."""
        clock = self.clock
        world = self.world
        if self._skipping_months or clock.finished:
            self.running &= not clock.finished
            return
        month = clock.month_index
        if month == 0:
            self.census.start_year()
            self.recorder.start_year()

        self._let_samplers("start_month")
        if not clock.in_history:
            self._step_own_agents()
            self.regulator.step()
        if self.fish.surplus.size:
            self.fish.divide_cells(world.closed.largest_part(world.policies, self.year, self.month))
        self.fish.move(month, clock.year_index)
        if self.fishing.rules.closures and world.edge_flux:
            self.fishing.correct_spillover(world.edge_flux)
        self._let_samplers("before_fishing")
        with self.recorder.ages.counting_catch():
            self._fish()
        if month == 11:
            self.recorder.after_december_fishing()
        self.fish.die_and_grow(month, world.survival_shock(clock.months_run))
        recruits = self.fish.recruit_and_spawn((month + 1) % 12, self._year_class_strength())

        self.recorder.end_month(recruits)
        if month == 11:
            self._let_samplers("end_year")
            self.recorder.end_year()
            self.regulator.assess()
        clock.months_run += 1
        self._update_any_grid()
        if self.collect:
            self.datacollector.collect(self)
        if clock.finished:
            self.running = batch_run_would_miss_last_row(self.datacollector, self.steps)

    @property
    def months_run(self) -> int:
        """How many months have been run, any history included."""
        return self.clock.months_run

    @property
    def date(self) -> int:
        """The month about to be run, counted from January of year 0."""
        return self.clock.date

    @property
    def year(self) -> int:
        """The calendar year of the month about to be run."""
        return self.clock.year

    @property
    def month(self) -> int:
        """The month about to be run, with January as 1."""
        return self.clock.month_index + 1

    @property
    def year_fished(self) -> int:
        """The calendar year of the last month run, which `catch_t` and `effort_days` are of."""
        return self.clock.years[max(self.months_run - 1, 0) // 12]

    @property
    def month_fished(self) -> int:
        """The last month run, with January as 1. It is 0 before any has been."""
        return (self.months_run - 1) % 12 + 1 if self.months_run else 0

    @property
    def in_history(self) -> bool:
        """Whether recorded catches, and not fishers, take the fish this month."""
        return self.clock.in_history

    @property
    def biomass_t(self) -> float:
        """The biomass of all species now."""
        numbers = self.fish.numbers[self.focus].sum(axis=1)
        return float((numbers * self.world.biology.stock_weight_kg).sum()) / KG_PER_T

    @property
    def catch_t(self) -> float:
        """The landings of all sectors in the last month run."""
        return float(self.fishing.totals.landed_kg[self.focus].sum()) / KG_PER_T

    @property
    def effort_days(self) -> float:
        """The days fished by all fleets in the last month run."""
        fleets = np.array([sector.kind != "anglers" for sector in self.world.sectors], dtype=bool)
        return float(self.fishing.totals.days[self.focus, fleets].sum())

    @property
    def reported_this_month(self) -> CatchReturns:
        """The catch and days of the month just fished, as the regulator has them."""
        return self.regulator.reported_this_month

    @property
    def roots(self) -> Ints:
        """Another name for `replicate_keys`."""
        return self.replicate_keys

    def results(self) -> xr.Dataset:
        """The completed years of every replicate in the batch."""
        arrays = copy.deepcopy(self.recorder.arrays)
        years = self.clock.year_index
        results = results_dataset(self.world, arrays, self.replicates, self.variant, years)
        if draw := self.world.scenario.draw:
            return with_draws(results, list(draw.values), [draw.values] * len(self.replicates))
        return results

    def copy(self) -> Self:
        """An independent model that goes on exactly as this one would."""
        return copy.deepcopy(self)

    def branch(self, world: World, variant: str) -> Self:
        """A model of another scenario that goes on from here, as if it had been run from its start.

        Args:
            world: the other scenario's. It must not yet have differed from this model's.
            variant: the name that its results get.
        """
        world = world_of_batch(world, self.replicates)
        shared = shared_months(self.world, world)
        if self.months_run > shared:
            raise InputError(
                f"differs after {shared} months, and {self.months_run} have been run.", variant
            )
        self._require_storable("branch")
        model = type(self)(world, self.replicates, variant=variant, collect=False)
        state = inherited_state(self._state(), self.world, world)
        if PartLabel(PartKind.VESSELS) in state.parts:
            model.vessels.copy_rules_of(self.vessels)
        model._resume(state, self.collect)
        return model

    def save(self, path: str | os.PathLike[str], *, without_events: bool = False) -> None:
        """Write a checkpoint of the scenario and of every part's state, but not `datacollector`.

        A copy of any file of the user's own rules is written beside it. The checkpoint holds no
        code.

        Args:
            path: the file to write, which by custom ends in `.npz`.
            without_events: whether to save although Mesa's scheduled events, being code, are lost.
        """
        self._require_storable("save", without_events)
        # The same replicates draw the same values again when the checkpoint is loaded.
        checkpoint = Checkpoint(
            self.world.scenario.as_written, self.variant, self.replicates, self._state()
        )
        checkpoint.write(Path(path), self.world.user_code.sources)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Resume from a checkpoint, with the same results as if the run had never stopped.

        A part or an array that is newer than the checkpoint starts from its default.

        Args:
            path: a file that `save` wrote, in this version or an earlier one.
        """
        saved = Checkpoint.read(Path(path))
        model = cls(World(saved.scenario), saved.replicates, variant=saved.variant, collect=False)
        with located(file=str(path)):
            require_same_labels(saved.state.labels, model.recorder.labels)
            model._resume(saved.state, collect=True)
        return model

    def _make_parts(self) -> None:
        world = self.world
        count = len(self.replicates)
        self.fish = Population.at_start(world.biology, count, world.closed.patches)
        self._recruitment_noise = world.year_class_noise(self.replicate_keys)
        self.fishing = Fishing(world, self.fish, self.clock)
        self.census = Census(self.fish, world.geography.area_of, len(world.sectors))

        self.histories = [history_of(record, count, self.sea.size) for record in world.records]
        self.vessels = Vessels(world.register, self.replicates, self.replicate_keys, world)
        species = len(world.biology.species)
        self.anglers = [AnglerEffort(group, count, species) for group in world.anglers]
        self.fishers: list[Fishers] = [self.vessels] if world.register.names else []
        self.fishers += [PooledEffort(plan, world.gears, count) for plan in world.pooled]
        self.fishers += self.anglers

        # Mesa's agents register themselves with the model, and are numbered in this order.
        self.samplers = [self._make_sampler(programme) for programme in world.programmes]
        self.regulator = Regulator(self, world, self.vessels, self.samplers)
        for index in range(len(world.register.names)):
            self.vessel_class(self, index)
        for group in self.anglers:
            for ramp in range(len(group.group.ports)):
                Angler(self, group, ramp)

        self.recorder = Recorder(
            world=world,
            fishing=self.fishing,
            census=self.census,
            vessels=self.vessels,
            regulator=self.regulator,
            samplers=self.samplers,
            histories=self.histories,
        )

    def _make_sampler(self, programme: Programme) -> Sampler:
        if not isinstance(programme.settings, UserProgrammeSettings):
            return programme.sampler(self, programme)
        with explained(f"{programme.sampler.__name__} cannot be made from its options"):
            return programme.sampler(self, programme, **programme.settings.options)

    def _fish(self) -> None:
        """Fish the month, report it, and settle the fishers' accounts."""
        if self.in_history:
            fishers, rounds = self.histories, 1
        else:
            fishers, rounds = self.fishers, self.vessels.trips_per_month
        self.fishing.fish_month(fishers, rounds, self.regulator.allowances)
        self.census.landed_kg += self.fishing.totals.landed_kg
        self.regulator.collect_logbooks(self.fishing.totals)
        self._let_samplers("after_fishing")
        for sector in fishers:
            sector.end_month(self.fishing)

    def _let_samplers(self, method: str) -> None:
        """Call one of `Sampler`'s four methods on every sampler. None acts during the history."""
        if self.in_history:
            return
        for sampler in self.samplers:
            with blamed(sampler):
                getattr(sampler, method)()

    def _year_class_strength(self) -> Floats:
        """Over (replicate, substock), for recruits that arrive as the next month starts."""
        year, month = divmod(self.months_run + 1, 12)
        return self._recruitment_noise[:, year] * self.world.forcing.recruitment[year, month]

    def _parts(self) -> Iterator[tuple[PartLabel, Stateful]]:
        """Everything that keeps state, under its label."""
        world = self.world
        yield PartLabel(PartKind.FISH), self.fish
        yield PartLabel(PartKind.PATCHES), self.fishing.patch_state
        yield PartLabel(PartKind.FISHING), self.fishing
        yield PartLabel(PartKind.MARKET), self.fishing.market
        yield PartLabel(PartKind.VESSELS), self.vessels
        yield PartLabel(PartKind.REGULATOR), self.regulator
        yield PartLabel(PartKind.RULES), self.regulator.rules
        yield PartLabel(PartKind.CENSUS), self.census
        yield PartLabel(PartKind.RECORDER), self.recorder
        yield PartLabel(PartKind.MESA_RANDOM), MesaRandomState(self)
        if self.regulator.presumed_catch:
            yield PartLabel(PartKind.PRESUMED_CATCH), self.regulator.presumed_catch
        if self.fishing.seabed:
            yield PartLabel(PartKind.SEABED), self.fishing.seabed
        for history in self.histories:
            species = world.biology.species[history.record.species]
            yield PartLabel(PartKind.HISTORY, species.name), history
        for name, rule in self.vessels.rules_by_label().items():
            yield PartLabel(PartKind.CHOICE_RULE, name), rule
        for group in self.anglers:
            yield PartLabel(PartKind.ANGLERS, world.sector_names[group.ramps.sector]), group
        for sampler in self.samplers:
            yield PartLabel(PartKind.SAMPLER, sampler.name), sampler
            yield PartLabel(PartKind.OBSERVATIONS, sampler.name), SamplerRecord(sampler)
        for name, policy in self.regulator.policies.items():
            yield PartLabel(PartKind.POLICY, name), policy

    def _state(self) -> ModelState:
        parts = {label: part.state() for label, part in self._parts()}
        return ModelState(parts, self.recorder.labels, self.months_run)

    def _resume(self, state: ModelState, collect: bool) -> None:
        """Make a new model go on from `state`."""
        state.hand_to(dict(self._parts()))
        # Mesa's own count of steps and time cannot be set, so it is advanced by empty steps.
        self._skipping_months = True
        for _ in range(state.months_run):
            self.step()
        self._skipping_months = False
        self.clock.months_run = state.months_run
        self.running = not self.clock.finished
        self.collect = collect

    def _require_storable(self, action: str, without_events: bool = False) -> None:
        self._check_code_left_out(action, without_events)
        if not self.regulator.as_in_scenario:
            raise InputError(f"cannot {action} policies that were changed in Python. Use copy().")
