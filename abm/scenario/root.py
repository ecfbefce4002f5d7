"""The top level of a scenario."""

import contextlib
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import PrivateAttr, ValidationError, ValidationInfo, model_validator

from ...core.errors import InputError
from .anglers import AnglerSettings
from .economics import MarketSettings
from .fishers import FleetSettings, VesselFleet
from .gears import SeabedSettings
from .geography import PortSettings, SeaSettings
from .management import PolicySettings
from .migrations import FORMAT_VERSION, in_present_format
from .monitoring import ProgrammeSettings
from .observations import CalibrationSettings, LogbookSettings
from .places import Place, Region
from .species import SpeciesSettings
from .uncertainty import Distribution, Uncertainty
from .values import Bounds, Count, Name, SettingsTable, Whole, length

BASE = "base"
LARGEST_SEED = 2**63 - 1
"""The largest whole number that TOML holds. Mesa's manual draws seeds up to it."""


class Draw(NamedTuple):
    """Where the scenario of one replicate came from."""

    written: "Scenario"
    """The scenario with its `[uncertainty]`."""
    values: dict[str, Any]
    """The values drawn, by dotted key."""


class Scenario(SettingsTable):
    """Everything that a run needs: the sea, the fish, the fishers and their management."""

    format_version: int = FORMAT_VERSION
    """The version of the scenario file's format. A file of format 1 keeps the behaviour that it was
    written for."""
    name: Name | None = None
    """The scenario's name in reports. By default the name of its file."""
    description: str = ""
    """A short description of the scenario."""
    notes: str = ""
    """Sources and assumptions, shown at the foot of the report."""
    currency: Name = "$"
    """The label of the currency in which all prices and costs are given."""
    discount_rate: Annotated[float, Bounds(0, 1)] | None = None
    """The yearly discount rate, for present values in comparisons. 0.03 is 3%."""
    discount_to_year: Whole | None = None
    """The year whose money is not discounted. By default the first simulated year."""
    years: Annotated[int, Bounds(1, 10_000)]
    """The number of years to simulate, after any history."""
    start_year: Annotated[int, Bounds(1, 9999)] | None = None
    """The first simulated year. By default the year after the history, or else 1."""
    replicates: Count = 1
    """The number of stochastic replicates to run."""
    seed: Annotated[int, Bounds(0, LARGEST_SEED)] = 0
    """The seed of all random draws. The same seed gives the same results."""
    record_maps: bool = True
    """Whether to keep yearly maps, which take most of the space in a large run's results."""
    record_monthly_maps: bool = False
    """Whether to keep monthly maps of effort and closed cells too. `compare` keeps them when it
    compares closures."""
    record_trips: bool = False
    """Whether to keep every trip of every vessel, and write `simulated-logbook.csv`."""
    record_ages: bool = False
    """Whether to keep each substock's numbers and catch at age."""
    depletion_counted_in: Literal["january", "december"] = "january"
    """When a substock's biomass is compared with unfished to count its `depleted_years`: on 1
    January, or after December's fishing."""
    sea: SeaSettings
    """The map and its grid of cells."""
    regions: dict[Name, Region] = {}
    """Named places, which can be used wherever a key asks for a place."""
    areas: dict[Name, Place] = {}
    """Statistical areas by name. They must cover the sea without overlap, and one may be `"rest"`.
    By default the whole sea is one area."""
    ports: dict[Name, PortSettings] = {}
    """Ports and boat ramps by name. By default, if there are vessels, there is one named `port` in
    the first sea cell."""
    species: Annotated[dict[Name, SpeciesSettings], length(1, what="species")]
    """The fish stocks, by species name."""
    edge_spillover: bool = True
    """Whether to correct the flow of fish out of closed cells, which coarse cells understate."""
    seabed: SeabedSettings | None = None
    """How the seabed recovers from towed gear. Needed if any gear is `towed`."""
    fleets: dict[Name, FleetSettings] = {}
    """Commercial fleets by name."""
    anglers: dict[Name, AnglerSettings] = {}
    """Groups of recreational fishers by name."""
    markets: dict[str, MarketSettings] = {}
    """Price adjustments, by species name."""
    monitoring: dict[Name, ProgrammeSettings] = {}
    """Monitoring programmes by name. Their observations are what assessments use."""
    samples_follow_bag_limits: bool = True
    """Whether samples of the landings allow for bag limits, which thin the legal fish and not those
    kept against a size limit. It is false only to rerun a scenario saved without this key."""
    policies: dict[Name, PolicySettings] = {}
    """Management measures by name."""
    cut_cells_ignore_later_closures: bool = True
    """Whether fish in a partly closed cell mix at a rate that allows only for the closures that
    have begun. It is false only to rerun a scenario saved without this key."""
    logbook: LogbookSettings | None = None
    """Observed trips, or gridded catch and effort, for `calibrate`."""
    calibration: CalibrationSettings | None = None
    """What `calibrate` fits, and on which years."""
    uncertainty: Uncertainty | None = None
    """A distribution for each dotted key whose value is uncertain, from which every replicate
    draws once. Its key `draws` is a table of joint draws, with a column for each dotted key."""
    variants: dict[Name, dict[str, Any]] = {}
    """Alternative scenarios by name. Each overrides any of the keys above."""

    _file: str = PrivateAttr(default="")
    _folder: Path = PrivateAttr(default=Path())
    _notices: list[str] = PrivateAttr(default_factory=list)
    _policies_in_variants: set[type] = PrivateAttr(default_factory=set)
    _draw: Draw | None = PrivateAttr(default=None)

    @property
    def uncertain_keys(self) -> list[str]:
        """The dotted keys that each replicate draws."""
        keys = []
        for key, entry in (self.uncertainty or {}).items():
            keys += [key] if isinstance(entry, Distribution) else entry
        return keys

    @property
    def draw(self) -> Draw | None:
        """The draw that it holds, if it is one replicate's version of an uncertain scenario."""
        return self._draw

    @property
    def as_written(self) -> "Scenario":
        """The scenario that it was drawn from, or else itself."""
        return self._draw.written if self._draw else self

    def has_policy(self, policy_class: type) -> bool:
        """Whether it, or any variant in its file, has a policy of this class of settings."""
        classes = {type(policy) for policy in self.policies.values()} | self._policies_in_variants
        return any(issubclass(one, policy_class) for one in classes)

    @property
    def profit_name(self) -> str:
        """What to call `profit`: that, if every fleet has fixed costs, and else "net revenue"."""
        fleets = self.fleets.values()
        has_all_costs = all(isinstance(one, VesselFleet) and one.has_fixed_costs for one in fleets)
        return "profit" if has_all_costs else "net revenue"

    @property
    def notices(self) -> list[str]:
        """The warnings raised while it was read."""
        return self._notices

    @property
    def folder(self) -> Path:
        """The folder in which the files that it names are looked for."""
        return self._folder

    def in_folder(self, folder: Path) -> Self:
        """The same scenario, with the user's own code looked for in another folder."""
        moved = self.model_copy()
        moved._folder = folder
        return moved

    @property
    def file(self) -> str:
        """Where the scenario was read from, for messages."""
        return self._file

    @property
    def simulated_years(self) -> range:
        """The calendar years after the history."""
        last_recorded = [max(s.history.years) for s in self.species.values() if s.history]
        first = self.start_year or max(last_recorded, default=0) + 1
        return range(first, first + self.years)

    @property
    def all_years(self) -> range:
        """The calendar years of the run, history included."""
        recorded = [min(s.history.years) for s in self.species.values() if s.history]
        return range(min(recorded, default=self.simulated_years.start), self.simulated_years.stop)

    @model_validator(mode="before")
    @classmethod
    def _readable_version(cls, data: Any) -> Any:
        return in_present_format(data) if isinstance(data, dict) else data

    @model_validator(mode="before")
    @classmethod
    def _share_frame(cls, data: Any, info: ValidationInfo) -> Any:
        """Maps are cropped to the sea as they are read, so the sea's extent is read first."""
        sea = data.get("sea") if isinstance(data, dict) else None
        if isinstance(sea, dict) and info.context is not None:
            bounds = {
                key: value
                for key, value in sea.items()
                if key not in ("coastline", "depth", "within")
            }
            with contextlib.suppress(ValidationError):  # reported in its turn
                info.context["frame"] = SeaSettings.model_validate(
                    bounds, context=info.context
                ).frame
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        first = self.simulated_years.start
        for name, species in self.species.items():
            if species.history and (last := max(species.history.years)) != first - 1:
                record = "catches" if species.history.catches else "effort"
                raise InputError(
                    f"ends in {last}, but the simulated years start in {first}. Make it end in "
                    f"{first - 1}, or change start_year.",
                    f"species.{name}.history.{record}",
                )
        for name in self.anglers.keys() & self.fleets.keys():
            raise InputError("a fleet has the same name. Rename one.", f"anglers.{name}")
        if self.discount_rate is None:
            self.unused("discount_to_year", because="without discount_rate")
        elif abs((self.discount_to_year or first) - first) > 100:
            raise InputError(
                f"is over 100 years from the first simulated year, {first}.", "discount_to_year"
            )
        if not self.record_maps:
            self.unused("record_monthly_maps", because="while record_maps is false")
        if BASE in self.variants:
            raise InputError("is the name of the scenario itself. Rename it.", f"variants.{BASE}")
        return self
