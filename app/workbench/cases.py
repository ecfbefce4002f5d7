"""A case as the workbench holds it, and the comparison that a visitor's changes ask for."""

import tempfile
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ...abm import World, load_scenario, load_variants
from ...abm.build.user_code import write_copies
from ...abm.scenario import Scenario, scenario_toml
from ...abm.scenario.files import SCENARIO_FILE, Source
from ...abm.scenario.fixed_keys import without_keys
from ...abm.scenario.root import BASE
from ...core.errors import InputError, position
from ..report.words import listed, quoted
from ..runs.runner import without_maps
from .changes import Changes, changed_scenario, keys_held, levers_typed
from .faults import in_the_forms_words, visitor_message
from .jobs import Workers
from .limits import Limits
from .redating import VariantDates
from .uploads import save_upload

_MOST_LETTERS = 30  # of a variant's name within a longer one, which may have 100


@dataclass(eq=False)
class OpenCase:
    """A base and its variants, within the limits."""

    scenarios: Mapping[str, Scenario]
    limits: Limits
    world: World
    """The base's world, for the live map."""
    _variant_dates: dict[str, VariantDates] = field(default_factory=dict)

    @classmethod
    def read(cls, source: Source, limits: Limits) -> "OpenCase":
        """A bundled case's file, or the host's own: the source is trusted."""
        scenarios = load_variants(source)
        limits.check([scenarios[BASE]])
        return cls(scenarios, limits, World(without_maps(scenarios[BASE])))

    @classmethod
    def uploaded(
        cls, files: Mapping[str, bytes], workers: Workers, cancel: threading.Event
    ) -> "OpenCase":
        """A visitor's files. A worker reads them and tries them, so they cannot hang the server."""
        with tempfile.TemporaryDirectory() as folder:
            path = save_upload(files, Path(folder))
            scale = workers.limits.scale
            resolved = Path(folder, "resolved")
            try:
                request = {
                    "task": "resolve",
                    "path": str(path),
                    "to": str(resolved),
                    "scale": scale,
                }
                *_, last = workers.run(request, cancel)
                case = cls.read(resolved, workers.limits)
            except InputError as error:
                raise InputError(visitor_message(error, Path(folder))) from None
            for scenario in case.scenarios.values():
                scenario._file = path.name  # for messages: the folder is about to go
            case.world.notices[:0] = [
                one for one in last["notices"] if one not in case.world.notices
            ]
        return case

    @property
    def base(self) -> Scenario:
        return self.scenarios[BASE]

    def usual_year(self, variant: str) -> int:
        """That of a variant's first change; or a third of the way in, once a fleet has settled."""
        years = self.base.simulated_years
        return self._dates(variant).first_year or years[len(years) // 3]

    def starting_point(self, variant: str, year: int) -> Scenario:
        """A variant with its changes moved to a year, if they can be."""
        dates = self._dates(variant)
        with in_the_forms_words(self.scenarios[variant]):
            return dates.from_year(year)

    def dating_note(self, variant: str, year: int) -> str:
        """What the form's year does to a variant."""
        written = self._dates(variant).first_year
        if written is None:
            return (
                f"{quoted(variant)} runs as it is written, as its changes cannot be moved to "
                "another year. The year is that of your changes below."
            )
        if written == year:
            return f"{quoted(variant)} starts in {year}, as it is written. Another year moves it."
        return f"{quoted(variant)} is written to start in {written}, and is moved to {year}."

    def keys_held(self, variant: str, changes: Changes) -> list[str]:
        """The uncertain keys that neither future draws, so that they agree until the change."""
        moved = self._dates(variant).keys_held(changes.year)
        return list(dict.fromkeys([*moved, *keys_held(self.scenarios[variant], changes)]))

    def future_name(self, variant: str, changes: Changes) -> str:
        """Such as "closure and quota from 2003"; or the variant's own, if nothing is changed."""
        kinds = ["closure"] if changes.shapes else []
        kinds += dict.fromkeys(one.kind for one in levers_typed(self.scenarios[variant], changes))
        if not kinds and not self._dates(variant).moves(changes.year):
            return variant
        parts = [] if variant == BASE else [variant[:_MOST_LETTERS]]
        parts += [listed(kinds)] if kinds else []
        return f"{' with '.join(parts)} from {changes.year}"

    def future(self, variant: str, changes: Changes) -> tuple[Scenario, World]:
        """One of the variants with a visitor's changes on top, and its world to watch."""
        start = self.starting_point(variant, changes.year)
        with in_the_forms_words(start):
            scenario = changed_scenario(start, changes)
        with in_the_forms_words(scenario):
            self.limits.check([scenario])
            return scenario, World(without_maps(scenario), like=self.world)

    def write_comparison(
        self, variant: str, changes: Changes, replicates: int, folder: Path
    ) -> Scenario:
        """Write the file that `compare` is to run, with any rule files. Returns the new future."""
        if replicates < 2:
            raise InputError("must be 2 or more, to tell a change from chance.", "Replicates")
        self.limits.check([self.base], replicates)
        name = self.future_name(variant, changes)
        if name == BASE:
            raise InputError(
                "Nothing is changed yet. Draw a closure, type a new value, or pick a variant."
            )
        future, world = self.future(variant, changes)
        base = without_keys(self.base, self.keys_held(variant, changes))
        pair = [load_scenario(one, {"replicates": replicates}) for one in (base, future)]
        self.limits.check(pair, replicates)
        (folder / SCENARIO_FILE).write_text(scenario_toml(pair[0], {name: pair[1]}), "utf-8")
        write_copies(self.world.user_code.sources | world.user_code.sources, folder)
        return future

    def _dates(self, variant: str) -> VariantDates:
        position(variant, list(self.scenarios), "variant")
        if variant not in self._variant_dates:
            self._variant_dates[variant] = VariantDates(self.base, self.scenarios[variant])
        return self._variant_dates[variant]
