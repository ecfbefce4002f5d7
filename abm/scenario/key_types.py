"""What the schema expects at each key of a scenario that has not been checked yet."""

import types
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Union, get_args, get_origin

from .root import Scenario
from .values import SettingsTable


@dataclass(frozen=True)
class KeyType:
    """The types that one key may take. There are none for a key that the schema does not know."""

    options: tuple[Any, ...] = ()

    @property
    def is_section(self) -> bool:
        """Whether it is a table of the schema's own keys, whose order means nothing."""
        return any(map(_is_section, self.options))

    @property
    def is_by_name(self) -> bool:
        """Whether it is a table of things that the user names, such as areas or fleets."""
        return any(get_origin(one) is dict and get_args(one)[1] is not Any for one in self.options)

    def child(self, key: str | int) -> "KeyType":
        """The type of one key of this table, or one item of this list."""
        field = key if any(key in fields for fields in self._fields) else None
        if field not in self._children:
            found = []
            for option in self.options:
                if get_origin(option) in (dict, list):
                    found.extend(_alternatives(get_args(option)[-1]))
            for fields in self._fields:
                found.extend(_alternatives(fields[key].annotation) if key in fields else ())
            self._children[field] = KeyType(tuple(found))
        return self._children[field]

    @cached_property
    def _fields(self) -> list[dict[Any, Any]]:
        return [option.model_fields for option in self.options if _is_section(option)]

    @cached_property
    def _children(self) -> dict[Any, "KeyType"]:
        """Those found so far. All the names that a user picks have one type, under None."""
        return {}


SCENARIO_TYPE = KeyType((Scenario,))


def _is_section(option: Any) -> bool:
    return isinstance(option, type) and issubclass(option, SettingsTable)


def _alternatives(annotation: Any) -> Iterator[Any]:
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from _alternatives(get_args(annotation)[0])
    elif origin in (Union, types.UnionType):
        for member in get_args(annotation):
            yield from _alternatives(member)
    else:
        yield annotation
