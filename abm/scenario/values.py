"""The kinds of value that scenario keys take, each with an error that says what is allowed."""

import datetime
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, NoReturn

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    GetCoreSchemaHandler,
    Tag,
    model_validator,
)
from pydantic_core import core_schema

from ...core.errors import InputError, suggestion

LARGEST = 1e15
SMALLEST = 1e-15


class SettingsTable(BaseModel):
    """A table of a scenario or stock file, with checks on how its keys combine."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            for key in data:
                if key not in cls.model_fields:
                    raise InputError(f"unknown key. {suggestion(key, cls.model_fields)}", key)
        return data

    def changed(self, *keys: str) -> list[str]:
        """The keys, among `keys`, that are set to something other than their default."""
        fields = type(self).model_fields
        return [
            key
            for key in keys
            if getattr(self, key) != fields[key].get_default(call_default_factory=True)
        ]

    def unused(self, *keys: str, because: str) -> None:
        """Refuse any of `keys` that is set, as it would have no effect for the reason given."""
        for key in self.changed(*keys):
            raise InputError(f"has no effect {because}. Remove it.", key)

    def one_of(self, *keys: str, required: bool = False) -> None:
        """Refuse more than one of `keys`, which are alternatives; if `required`, refuse none
        too."""
        given = self.changed(*keys)
        if len(given) > 1:
            raise InputError(f"cannot be given together with {given[0]}. Keep one.", given[1])
        if required and not given:
            raise InputError(f"give one of: {', '.join(keys)}.")

    def together(self, *keys: str) -> None:
        """Refuse one of a group of keys without the rest."""
        given = self.changed(*keys)
        for key in keys:
            if given and key not in given:
                raise InputError(f"is needed with {given[0]}. Add it.", key)


@dataclass(frozen=True)
class Bounds:
    """The allowed range of a number. `above` and `below` exclude the lower and upper bound."""

    least: float = -LARGEST
    most: float = LARGEST
    above: bool = False
    below: bool = False

    def __str__(self) -> str:
        stated = []
        if self.least > -LARGEST:
            stated.append(f"{'above' if self.above else 'at least'} {self.least:g}")
        if self.most < LARGEST:
            stated.append(f"{'below' if self.below else 'at most'} {self.most:g}")
        return " and ".join(stated)

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return core_schema.no_info_after_validator_function(self.check, handler(source))

    def check(self, value: float) -> float:
        """The value itself, or an InputError if it is out of range."""
        is_tiny = self.above and self.least == 0 and 0 < value < SMALLEST
        if is_tiny or abs(value) > max(LARGEST, self.most):
            raise InputError(
                f"{value!r} is too large or too small. Use {SMALLEST:g} to {LARGEST:g}."
            )
        on_edge = (self.above and value == self.least) or (self.below and value == self.most)
        if on_edge or not self.least <= value <= self.most:
            raise InputError(f"{value:g} is out of range. It must be {self}.")
        return value


def width_and_height(sides: float | list[float]) -> tuple[float, float]:
    return (sides[0], sides[1]) if isinstance(sides, list) else (sides, sides)


def as_sides(width: float, height: float) -> float | list[float]:
    return width if width == height else [width, height]


def refuse(problem: str) -> NoReturn:
    raise InputError(problem)


def length(least: int, most: int | None = None, what: str = "values") -> AfterValidator:
    """A check on the length of a list or a table."""
    need = f"{least}" if least == most else f"at least {least}"

    def check(items: Any) -> Any:
        if not least <= len(items) <= (most or len(items)):
            refuse(f"has {len(items)} {what}. Give {need}.")
        return items

    return AfterValidator(check)


def by_shape(first: Callable[[Any], bool]) -> Discriminator:
    """Choose between the FIRST and SECOND form of a value, so that an error speaks of one only."""
    return Discriminator(lambda value: FIRST.tag if first(value) else SECOND.tag)


def _rising(pair: list[float]) -> list[float]:
    return pair if pair[0] <= pair[1] else refuse(f"write the smaller value first: {pair[::-1]}.")


def _distinct(items: list[Any]) -> list[Any]:
    return items if len(set(items)) == len(items) else refuse("lists a value twice. Remove one.")


def _not_all_zero(shares: list[float]) -> list[float]:
    return shares if sum(shares) > 0 else refuse("is all zeros. Make at least one value positive.")


def _name(name: str) -> str:
    unprintable = {unicodedata.category(letter) for letter in name} & {"Cc", "Cs", "Zl", "Zp"}
    if not name.strip() or unprintable or len(name) > 100:
        refuse(f"{name!r} is not a valid name. Use 1 to 100 printable characters.")
    return name


def _date(value: Any) -> Any:
    if isinstance(value, datetime.date):
        if value.day != 1 and (value + datetime.timedelta(days=1)).day != 1:
            refuse(f'the model steps by whole months. Write "{value:%Y-%m}".')
        return f"{value:%Y-%m}"
    is_month = isinstance(value, str) and re.fullmatch(r"\d{1,4}-(0?[1-9]|1[0-2])", value)
    if not is_month and type(value) is not int:
        refuse(f'{value!r} is not a date. Write a year (2010) or a year and month ("2010-03").')
    return value


def same_settings(one: Any, other: Any) -> bool:
    """Whether two checked values are equal. Unlike `==`, it minds the order of a table's names."""
    if one is other:
        return True
    if type(one) is not type(other):
        return False
    if isinstance(one, BaseModel):
        return all(same_settings(value, vars(other)[key]) for key, value in vars(one).items())
    if isinstance(one, dict):
        return list(one) == list(other) and all(map(same_settings, one.values(), other.values()))
    if isinstance(one, list) and one and not isinstance(one[0], int | float):
        return len(one) == len(other) and all(map(same_settings, one, other))
    return one == other


def is_text(value: Any) -> bool:
    return isinstance(value, str)


def is_table(value: Any) -> bool:
    return isinstance(value, dict)


def is_list(value: Any) -> bool:
    return isinstance(value, list)


FIRST = Tag("<first>")
SECOND = Tag("<second>")
PAIR = length(2, 2)
RISING = AfterValidator(_rising)

Number = Annotated[float, Bounds()]
Positive = Annotated[float, Bounds(0, above=True)]
Amount = Annotated[float, Bounds(0)]
Share = Annotated[float, Bounds(0, 1)]
PositiveShare = Annotated[float, Bounds(0, 1, above=True)]
Count = Annotated[int, Bounds(1)]
Whole = Annotated[int, Bounds(0)]
Latitude = Annotated[float, Bounds(-90, 90)]
Longitude = Annotated[float, Bounds(-180, 360)]
Month = Annotated[int, Bounds(1, 12)]
Name = Annotated[str, AfterValidator(_name)]
Sides = Annotated[
    Annotated[list[Positive], PAIR, FIRST] | Annotated[Positive, SECOND], by_shape(is_list)
]
"""The side of a square, or the width and height of a rectangle."""
Names = Annotated[list[str], length(1), AfterValidator(_distinct)]
Months = Annotated[list[Month], length(1), AfterValidator(_distinct)]
Shares = Annotated[list[Amount], AfterValidator(_not_all_zero)]
Season = Annotated[Shares, length(12, 12, "months")]
Date = Annotated[int | str, BeforeValidator(_date)]
Monthly = Annotated[
    Annotated[list[Amount], length(12, 12, "months"), FIRST] | Annotated[Amount, SECOND],
    by_shape(is_list),
]


class Dated(SettingsTable):
    """Something that is in force between two dates."""

    start: Date | None = None
    """The first year, or year and month as `"YYYY-MM"`. By default the first simulated year."""
    end: Date | None = None
    """The last year or month in which it is in force. By default it never ends."""


class OnGears(Dated):
    """A policy that can apply to some gears only."""

    gears: Names | None = None
    """The gears that it applies to, among the `gears` of its fleets. By default it applies
    whatever the gear."""
