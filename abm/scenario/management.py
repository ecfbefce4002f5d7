"""Scenario keys for the regulator's policies and monitoring programmes."""

from typing import Annotated, Literal, Self

from pydantic import Tag, model_validator

from ...spatial.errors import InputError
from .geography import Place
from .values import (
    Amount,
    Count,
    Dated,
    Months,
    Names,
    Positive,
    PositiveShare,
    Range,
    Section,
    Whole,
    by_kind,
)


class ClosureSettings(Dated):
    """No fishing in a place, all year or in some months."""

    kind: Literal["closure"] = "closure"
    place: Place | None = None
    """By default everywhere."""
    months: Months | None = None
    sectors: Names | None = None
    """Fleets and angler groups that it binds. By default all."""


class QuotaSettings(Dated):
    """A cap on landings since 1 January. Fishing stops when it is reached."""

    kind: Literal["quota"] = "quota"
    catch_t: Amount
    species: str | None = None
    """Needed if there are several."""
    areas: Names | None = None
    """Where it applies. By default everywhere."""
    split_by_area: bool = False
    """Give each area an even part, in place of one shared quota."""
    sectors: Names | None = None
    """By default all that catch the species, anglers too."""


class EffortLimitSettings(Dated):
    """A fixed cap on days fished."""

    kind: Literal["effort-limit"] = "effort-limit"
    days_per_month: Amount
    areas: Names | None = None
    sectors: Names | None = None
    """By default all fleets."""


class EffortControlSettings(Dated):
    """Days in each area set every year from a tagging programme's estimate of the harvest rate."""

    kind: Literal["effort-control"] = "effort-control"
    monitoring: str | None = None
    """The programme. Needed if there are several."""
    target_fishing_rate: Positive | None = None
    """Per year. By default the species' F_opt."""
    max_growth: Annotated[float, Range(1)] | None = None
    """1.1 shuts an area once its days reach 110% of last year's."""
    yearly_change_cv: Positive = 0.2
    """How much the regulator expects catchability to change in a year."""
    sectors: Names | None = None
    """By default all fleets that catch the species."""


class BagLimitSettings(Dated):
    """The most fish that anglers may keep on a trip."""

    kind: Literal["bag-limit"] = "bag-limit"
    fish_per_angler: Whole | None = None
    fish_per_boat: Whole | None = None
    species: str | None = None
    """Needed if there are several."""
    sectors: Names | None = None
    """By default all angler groups that catch the species."""

    @model_validator(mode="after")
    def _some_limit(self) -> Self:
        if not self.changed("fish_per_angler", "fish_per_boat"):
            raise InputError("give fish_per_angler, fish_per_boat or both.")
        return self


PolicySettings = Annotated[
    Annotated[ClosureSettings, Tag("<closure>")]
    | Annotated[QuotaSettings, Tag("<quota>")]
    | Annotated[EffortLimitSettings, Tag("<effort-limit>")]
    | Annotated[EffortControlSettings, Tag("<effort-control>")]
    | Annotated[BagLimitSettings, Tag("<bag-limit>")],
    by_kind("closure", "quota", "effort-limit", "effort-control", "bag-limit"),
]


class TaggingSettings(Section):
    """Genetic tags, released each January and taken to mix fully within their area."""

    kind: Literal["genetic-tags"] = "genetic-tags"
    tags_per_year: Annotated[Count, Range(1, 10**7)]
    """Divided evenly between the areas."""
    screened_share: PositiveShare
    """Of all sectors' landings."""
    species: str | None = None
    """Needed if there are several."""
