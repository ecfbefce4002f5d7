"""Scenario keys for a species: life history, recruitment, movement and substocks."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from ...spatial.errors import InputError, located
from .layers import Layer
from .places import Place
from .tables import CatchSeries, LifeTable, Series
from .values import (
    FIRST,
    PAIR,
    SECOND,
    Amount,
    Dated,
    Month,
    Months,
    Name,
    Names,
    Number,
    Positive,
    PositiveShare,
    Range,
    Season,
    Section,
    Share,
    by_shape,
    is_list,
    is_text,
)

Compensation = Annotated[float, Range(1, above=True)]
DEFAULT_STEEPNESS = 0.7
DEFAULT_MAX_AGE = 12


class Ogive(Section):
    """A share that rises from 0 to 1 with age or length. A midpoint alone gives a knife edge."""

    age50: Amount | None = None
    """The age, in years, at which it is a half."""
    age95: Positive | None = None
    """With `age50`: a logistic curve that reaches 95% at this age."""
    power: Positive | None = None
    """With `age50`: the curve `a^power / (age50^power + a^power)`."""
    length50_mm: Positive | None = None
    length95_mm: Positive | None = None

    @model_validator(mode="after")
    def _one_curve(self) -> Self:
        self.one_of("age50", "length50_mm", required=True)
        self.one_of("age95", "power")
        if self.age50 is None:
            self.unused("age95", "power", because="without age50")
        else:
            self.unused("length95_mm", because="without length50_mm")
        for half, most in (("age50", "age95"), ("length50_mm", "length95_mm")):
            if self.changed(most) and getattr(self, most) <= getattr(self, half):
                raise InputError(f"must be above {half}.", most)
        return self


ByClass = Annotated[Annotated[list[Share], FIRST] | Annotated[Ogive, SECOND], by_shape(is_list)]


class Growth(Section):
    """Von Bertalanffy length, with weight in grams `weight_a L^weight_b` for L in mm."""

    linf_mm: Positive
    k_per_year: Positive
    t0_years: Number = 0.0
    weight_a: Positive = 1e-5
    weight_b: Annotated[float, Range(1, 5)] = 3.0


class Driver(Section):
    """An environmental series x, which multiplies recruitment by `exp(effect x)`."""

    series: Series
    """Columns `year` (in which the recruits arrive) and `value`."""
    effect: Number


class Pulse(Section):
    """Recruits that arrive at the start of a month."""

    month: Month
    share: Positive = 1.0
    """Relative to the other pulses."""


class Recruitment(Section):
    """How eggs become recruits."""

    curve: Literal["beverton-holt", "ricker", "constant"] = "beverton-holt"
    compensation: Compensation | None = None
    """K: recruits per egg in a very small stock, over those in the unfished one."""
    steepness: Annotated[float, Range(0.2, above=True)] | None = None
    """Recruitment at a fifth of unfished eggs, over unfished. 0.7 if neither is given."""
    sd: Annotated[float, Range(0, 3)] = 0.0
    """Of the log of year-class strength."""
    autocorrelation: Annotated[float, Range(-1, 1, above=True, below=True)] = 0.0
    """Of that noise, from one year to the next."""
    substock_correlation: Share = 0.0
    """Of the noise, and of strong years, between substocks."""
    strong_year_chance: Annotated[float, Range(0, 1, above=True, below=True)] | None = None
    strong_year_factor: Annotated[float, Range(1, above=True)] | None = None
    """A strong year over an ordinary one. The mean over years is unchanged."""
    environment: list[Driver] = []
    connectivity: Annotated[
        Annotated[Literal["homing", "pooled"], FIRST] | Annotated[list[list[Share]], SECOND],
        by_shape(is_text),
    ] = "homing"
    """Or a matrix: the share of each substock's eggs (row) that reaches each nursery (column)."""
    settlement: Layer | None = None
    """Within a nursery, recruits settle at densities in proportion to this. By default evenly."""
    spawning_months: Months = [1]
    """Eggs are counted at the start of these months, before fishing."""
    pulses: list[Pulse] = [Pulse(month=1)]
    """Each comes from the eggs of the twelve months before it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.one_of("compensation", "steepness")
        self.together("strong_year_chance", "strong_year_factor")
        if self.curve == "constant":
            self.unused("compensation", "steepness", "connectivity", because="on a constant curve")
        if self.curve == "beverton-holt" and (self.steepness or 0) >= 1:
            raise InputError('must be below 1. For 1, use curve = "constant".', "steepness")
        if not self.sd:
            self.unused("autocorrelation", because="while sd is 0")
            if not self.strong_year_chance:
                self.unused("substock_correlation", because="while sd is 0")
        if not self.pulses or len({pulse.month for pulse in self.pulses}) < len(self.pulses):
            raise InputError("give at least one pulse, and each a month of its own.", "pulses")
        if len(self.pulses) == 1:
            self.pulses[0].unused("share", because="on the only pulse")
        return self


class Movement(Section):
    """Diffusion in km, or the weights of Buckworth (2004). Give the keys of one of them."""

    diffusion_km2_per_month: Amount | None = None
    """D: on open water, mean squared displacement is 4 D t. With no movement keys, 25."""
    habitat: Layer | None = None
    """Diffusing fish settle at densities in proportion to this."""
    habitat_drift_km_per_year: Annotated[list[Number], PAIR] | None = None
    """East and north, from the first year of the run."""
    home_range_km: Positive | None = None
    """The SD of diffusing fish's distance from their target."""
    random_weight: Amount | None = None
    """Of a move to each neighbour, where staying weighs 100."""
    directed_weight: Amount = 0.0
    """Added for a move toward the target, for each cell still to go along that axis."""
    moves_per_month: Annotated[int, Range(1, 10_000)] = 1

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        self.one_of("diffusion_km2_per_month", "random_weight")
        if self.random_weight is None:
            self.unused("directed_weight", "moves_per_month", because="without random_weight")
        elif not self.random_weight and not self.directed_weight:
            self.unused("moves_per_month", because="while both weights are 0")
        if self.random_weight is not None or self.diffusion_km2_per_month == 0:
            self.unused("habitat", "home_range_km", because="unless fish move by diffusion")
        if self.habitat is None:
            self.unused("habitat_drift_km_per_year", because="without habitat")
        return self


class Target(Section):
    """Where some of a substock's fish head for. A later target overrides an earlier one."""

    place: Place
    months: Months | None = None
    min_age: Amount | None = None
    """In years."""
    max_age: Amount | None = None
    min_length_mm: Amount | None = None
    max_length_mm: Amount | None = None


class SubstockSettings(Section):
    """Fish that spawn for themselves."""

    nursery: Place | None = None
    """Where recruits settle. By default everywhere."""
    targets: list[Target] = []
    share: PositiveShare | None = None
    """Of unfished recruitment. By default its share of all nurseries' area, weighted by any
    `settlement`."""
    productivity: Positive = 1.0
    """r, which multiplies recruitment. Below 1, the stock sinks from its start even unfished."""
    compensation: Compensation | None = None
    """Its own K, which makes it weaker or stronger without such a drift."""


class Shock(Dated):
    """A change in recruitment or natural survival."""

    recruitment: Amount = 1.0
    """A factor on recruits that arrive in the period."""
    survival: Amount = 1.0
    """A factor on annual survival, spread over the months."""
    substocks: Names | None = None


class History(Section):
    """Recorded catches, taken before the simulated years at one harvest rate everywhere."""

    catches: CatchSeries
    """Columns `year` and `catch_t`."""
    season: Season | None = None
    """Relative catch by month. By default even."""
    max_harvest_rate: Annotated[float, Range(0, 1, above=True, below=True)] = 0.95
    """Of January's vulnerable biomass. What cannot be taken is reported as a shortfall."""
    gear_of: str | None = None
    """A fleet whose selectivity applies, and whose catch rates turn the catches into days."""


class SpeciesSettings(Section):
    """A species. Traits by age come from `life_table` or from the keys, but not from both."""

    unfished_biomass_t: Positive
    """Of all ages, on 1 January."""
    life_table: LifeTable | None = None
    cohorts: Literal["annual", "monthly"] | None = None
    """Annual by default. Monthly cohorts recruit at one month old."""
    max_age: Annotated[float, Range(0, 300, above=True)] | None = None
    """Of the last class, in years. 12 by default."""
    plus_group: bool = True
    """Whether fish stay in the last class, or die on leaving it."""
    natural_mortality_per_year: Annotated[float, Range(0.001, 100)] | None = None
    """By default `exp(1.46 - 1.01 ln max_age)` (Hoenig 1983)."""
    annual_survival: Annotated[float, Range(0, 0.999, above=True)] | None = None
    mortality_timing: Literal["monthly", "year-end"] = "monthly"
    growth: Growth | None = None
    """By default 600 mm, with `k_per_year` 3 over `max_age`."""
    maturity: ByClass | None = None
    """By default half at a quarter of `max_age`; or all, where a table gives fecundity."""
    vulnerability: ByClass | None = None
    """By default the same as maturity."""
    mobility: ByClass | None = None
    """A factor on movement. By default 1."""
    f_opt_per_year: Annotated[float, Range(0, 100, above=True)] | None = None
    """The fishing rate to aim for, in controls, `capacity` and the measures of loss. By default
    that of the greatest steady yield."""
    recruitment: Recruitment = Recruitment()
    movement: Movement = Movement()
    substocks: dict[Name, SubstockSettings] = {}
    """By default one, spread everywhere."""
    shocks: list[Shock] = []
    history: History | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.one_of("natural_mortality_per_year", "annual_survival")
        table = self.life_table
        if table is not None:
            self.unused("cohorts", "max_age", because="beside life_table, which sets the ages")
            twins = {name: name for name in ("maturity", "vulnerability", "mobility")}
            twins |= dict.fromkeys(
                ("natural_mortality_per_year", "annual_survival"), "natural_mortality_per_year"
            )
            for key, column in (twins | {"growth": "weight_kg"}).items():
                if table.changed(column):
                    self.unused(key, because=f"beside the {column} column of life_table")
            if table.weight_kg is None and self.growth is None:
                raise InputError("has no weight_kg column. Add one, or give growth.", "life_table")
            if table.length_mm is not None:
                self.unused("growth", because="beside the length_mm column of life_table")
        if len(self.substocks) < 2:
            with located("recruitment"):
                self.recruitment.unused(
                    "connectivity", "substock_correlation", because="with one substock"
                )
        return self

    @property
    def monthly_cohorts(self) -> bool:
        return self.life_table.age is None if self.life_table else self.cohorts == "monthly"

    @property
    def classes(self) -> int:
        """How many ages there are."""
        if self.life_table:
            return len(self.life_table.age or self.life_table.age_months or [])
        return round((self.max_age or DEFAULT_MAX_AGE) * (12 if self.monthly_cohorts else 1))
