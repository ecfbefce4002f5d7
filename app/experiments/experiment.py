"""A plan joined to its scenario, and checked before any work is done."""

import contextlib
import itertools
import json
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...abm import World, load_scenario, load_variants
from ...abm.scenario import Scenario
from ...abm.scenario.files import Source, read_document
from ...abm.scenario.fixed_keys import fixed_by_settings
from ...abm.scenario.migrations import FORMAT_VERSION
from ...abm.scenario.overrides import value_at
from ...abm.scenario.root import BASE
from ...abm.scenario.toml_text import dotted_key
from ...abm.world import warn_of_rescaled_gear
from ...core.errors import ControlWarning, InputError, ScenarioWarning, located, position
from ..cases import find_case, with_options
from ..runs.runner import without_maps
from ..runs.workers import VERSION
from .boxes import BOX_KEYS, box_factors, box_place
from .factors import VARIANT, Factor, read_factor
from .inputs import digest, gather
from .job import Configuration, Job, fault_text
from .measuring import LATER_MEASURES, chosen_measures
from .plans import Plan
from .shared_keys import shared_keys
from .store import earlier_start

Values = dict[str, Any]
"""A value for each varied key."""

_FIXED = {
    "seed": "is the same in every run, to give common random numbers. Use --replicates.",
    "replicates": "is the same in every run. Use --replicates.",
    "variants": "cannot be varied. Give --variant NAME, and the key as the scenario has it.",
} | dict.fromkeys(
    [
        *("name", "description", "notes", "currency", "format_version", "logbook", "calibration"),
        *("record_maps", "record_monthly_maps", "record_trips"),
    ],
    "changes no measure. Leave it out.",
)
_TRIES = 48


class Experiment:
    """The inputs, the keys that are varied, and the measures that are kept.

    It is refused if no configuration can be built, or if a range ends at a value that its key
    never takes. Any other configuration that is refused fails alone, in its turn.
    """

    def __init__(
        self, case: Source, plan: Plan, measures: Sequence[str], grid: bool, folder: Path | None
    ) -> None:
        source = find_case(case)
        settings = with_options(plan.set, plan.replicates, plan.seed)
        self.plan = plan
        # An experiment goes on as it began, whatever the formats and measures that came since.
        begun = earlier_start(folder) if folder else None
        version = begun.scenario_format if begun else FORMAT_VERSION
        unstated = (
            {} if "format_version" in read_document(source).raw else {"format_version": version}
        )
        self._scenarios = load_variants(source, unstated | settings)
        self.base = self._scenarios[BASE]
        self.variant = plan.variant or BASE
        self.factors = self._factors(grid)
        self.shared = self._shared()
        """For each variant that is studied, the varied keys that its base takes too."""
        years = self.base.simulated_years
        if plan.from_year is not None and plan.from_year not in years:
            raise InputError(f"must be among {years[0]}-{years[-1]}.", "from_year")
        self.inputs = gather(
            source, settings, [one.values for one in self.factors], self.base, version
        )
        self.notices: list[str] = []
        """Warnings that come from comparing configurations, which no single run would give."""
        if unstated and version < FORMAT_VERSION:
            self.notices.append(
                f"This folder's runs were made with scenario format {version}, so the rest are "
                "too. Use a new folder for today's defaults, such as trips that range across cells."
            )
        self._sure_failures: list[str] = []
        with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
            warnings.simplefilter("ignore", ScenarioWarning)  # each is given once, below
            self._folder = Path(scratch)
            self.inputs.unpack(self._folder)
            worlds = self._probe()
            self._require_same_draws()
            warnings.simplefilter("ignore", ControlWarning)
            self.asked, kept = chosen_measures(worlds, measures)
        if begun:
            lacking = set(LATER_MEASURES) - {*begun.measures, *self.asked}
            kept = [name for name in kept if name not in lacking]
        self.job = Job(
            digest(json.dumps([self.inputs.digests, version]).encode()), kept, plan.from_year
        )
        found = [notice for world in worlds for notice in world.notices]
        for notice in dict.fromkeys(
            [*self.base.notices, *found, *self.notices, *self._sure_failures]
        ):
            warnings.warn(notice, ScenarioWarning, stacklevel=3)

    def values_at(self, positions: Any) -> Values:
        return {one.key: one.at(float(x)) for one, x in zip(self.factors, positions, strict=True)}

    def configuration(self, number: int, values: Values | None) -> Configuration:
        """The run with these values of the varied keys; or the base, if `values` is None."""
        seed = self.base.seed
        replicates = self.base.replicates
        if values is None:
            return Configuration(
                number=number, variant=BASE, settings={}, seed=seed, replicates=replicates
            )
        variant = values.get(VARIANT, self.variant)
        settings = {}
        if name := self.plan.closure:
            start = self._scenarios[variant]
            key = dotted_key("policies", name)
            settings |= {} if name in start.policies else {f"{key}.kind": "closure"}
            settings[f"{key}.place"] = box_place(values, start.sea.shape)
        # A table is set before any key within it.
        for key in sorted(values.keys() - {VARIANT, *BOX_KEYS}, key=self._order):
            settings[key] = self.inputs.renamed(values[key])
        return Configuration(
            number=number, variant=variant, settings=settings, seed=seed, replicates=replicates
        )

    def matched_base(self, number: int, values: Values) -> Configuration:
        """The base with the shared keys at these values, which shows the policy's own effect."""
        shared = self.shared.get(values.get(VARIANT, self.variant), [])
        settings = {
            key: self.inputs.renamed(values[key]) for key in sorted(shared, key=self._order)
        }
        return self.configuration(number, None)._replace(settings=settings)

    def identity(self) -> dict[str, Any]:
        """All that decides the results, but for the design or the search."""
        return {
            "fleetwake_version": VERSION,
            "seed": self.base.seed,
            "replicates": self.base.replicates,
            "scenario": {
                name: own
                for name, own in self.inputs.digests.items()
                if name not in ("seed", "replicates")
            },
            "variant": self.variant,
            "closure": self.plan.closure,
            "vary": [one._asdict() for one in self.factors],
            "measures": self.job.measures,
            "from_year": self.plan.from_year,
        }

    def labels(self) -> dict[str, Any]:
        """The title, currency and other labels that a report needs."""
        years = self.base.simulated_years
        return {
            "title": self.base.name or "scenario",
            "currency": self.base.currency,
            "profit_name": self.base.profit_name,
            "years": [self.plan.from_year or years[0], years[-1]],
            "asked": self.asked,
            "shared": self.shared,
            "uncertain": self._still_drawn(),
            "notices": list(dict.fromkeys(self.notices)),
        }

    def _studied(self) -> list[str]:
        """The names of the variants that are run."""
        return next((one.ends for one in self.factors if one.key == VARIANT), [self.variant])

    def _shared(self) -> dict[str, list[str]]:
        if self._studied() == [BASE] and not self.plan.closure:
            return {}  # there is no policy, so the varied keys are themselves what is studied
        keys = [one.key for one in self.factors]
        return {
            name: shared_keys(keys, self.base, self._scenarios[name], self.plan.closure)
            for name in self._studied()
        }

    def _still_drawn(self) -> list[str]:
        """The uncertain keys, but for those that are varied."""
        keys = [key for name in self._studied() for key in self._scenarios[name].uncertain_keys]
        varied = fixed_by_settings(keys, dict.fromkeys(one.key for one in self.factors), {})
        return [key for key in dict.fromkeys(keys) if key not in varied]

    def _order(self, key: str) -> tuple[int, int]:
        return key.count("."), [one.key for one in self.factors].index(key)

    def _factors(self, grid: bool) -> list[Factor]:
        names = list(self._scenarios)
        plan = self.plan
        with located(VARIANT):
            position(self.variant, names, "variant")
        factors = [read_factor(key, given, grid) for key, given in plan.vary.items()]
        for one in factors:
            with located(f"vary.{one.key}"):
                if fixed := _FIXED.get(one.key.split(".")[0]):
                    raise InputError(fixed)
                if one.key == VARIANT and plan.variant:
                    raise InputError("is varied, so --variant cannot fix it. Keep one.")
                if one.key == VARIANT:
                    for name in one.ends:
                        position(str(name), names, "variant")
        factors = [
            one._replace(values=[str(name) for name in one.ends]) if one.key == VARIANT else one
            for one in factors
        ]
        factors = box_factors(factors, self._scenarios[self.variant], plan.closure, grid)
        if not factors:
            raise InputError("there is nothing to vary. Add --vary KEY=VALUES or --closure NAME.")
        return factors

    def _load(self, values: Values | None) -> Scenario:
        return without_maps(self.configuration(0, values).scenario(self._folder))

    def _require_same_draws(self) -> None:
        """The copy cannot leave a column out of a variant's own file of draws, as --set does."""
        for name in self._studied():
            if self.plan.set and name != BASE:
                copied = load_scenario(self._folder, variant=name).uncertain_keys
                for key in sorted(set(copied) - set(self._scenarios[name].uncertain_keys)):
                    raise InputError(
                        f"is drawn by variant {name}, so --set cannot fix it here. Give it one "
                        "value with --vary.",
                        key,
                    )

    def _first_valid(
        self, tries: Iterator[Values], make: Callable[[Scenario], Any]
    ) -> tuple[Values, Any]:
        """The first values whose scenario is valid, and what `make` returns for that scenario."""
        faults = []
        for values in itertools.islice(tries, _TRIES):
            try:
                return values, make(self._load(values))
            except InputError as error:
                faults.append(error)
        raise InputError(fault_text(faults[0], self._folder), file=self.base.file)

    def _probe(self) -> list[World]:
        """Settle which keys are whole numbers, and build the base and the ends of each key."""
        try:
            base = World(self._load(None))
        except InputError as error:
            raise InputError(fault_text(error, self._folder), file=self.base.file) from None
        rng = np.random.default_rng(0)
        factors = self.factors
        corners = (
            {one.key: one.ends[rng.integers(len(one.ends)) if k > 1 else -k] for one in factors}
            for k in itertools.count()
        )
        raw = self._first_valid(corners, lambda scenario: scenario.model_dump(exclude_none=True))[1]
        self.factors = [_typed(one, raw).stepped() for one in factors]
        inside = (self.values_at(rng.random(len(factors))) for _ in itertools.count())
        anchor, world = self._first_valid(inside, lambda scenario: World(scenario, base))
        worlds = [base, world]
        for one in self.factors:
            listed = one.values or [one.at(0), one.at(1)]
            for value in dict.fromkeys([min(listed), max(listed)]) if one.numeric else listed:
                try:
                    worlds.append(World(self._load(anchor | {one.key: value}), base))
                except InputError as error:
                    self._refused(one, value, error)
        rescaled = {}
        for world in worlds[1:]:
            own = len(world.notices)
            warn_of_rescaled_gear(base, world)
            # One for each fleet, and not one for each factor by which its catchability changes.
            rescaled |= {notice.partition(":")[0]: notice for notice in world.notices[own:]}
            del world.notices[own:]
        self.notices += rescaled.values()
        if any(world.simulated_years != base.simulated_years for world in worlds):
            self.notices.append(
                "Some configurations run for other years than the base. Each is measured over its "
                "own, so their differences from the base are not of the same years."
            )
        return worlds

    def _refused(self, factor: Factor, value: Any, error: InputError) -> None:
        if error.key != factor.key.replace('"', ""):
            return  # it may do with other values of the other keys
        if factor.low < factor.high:
            raise InputError(f"{error.problem} Narrow the range.", f"vary.{factor.key}")
        self._sure_failures.append(f"{factor.key} = {value!r} will fail: {error.problem}")


def _typed(factor: Factor, raw: Mapping[str, Any]) -> Factor:
    """A range is of whole numbers if it is written so, and the scenario keeps its key so."""
    if not factor.values and all(type(end) is int for end in factor.ends):
        with contextlib.suppress(InputError):
            return factor._replace(
                whole=factor.whole or type(value_at(dict(raw), factor.key)) is int
            )
    return factor
