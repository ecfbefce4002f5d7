"""Working out each measure once, while an output folder's tables and report are made."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

import xarray as xr

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

_KNOWN: ContextVar[dict[Any, Any] | None] = ContextVar("known", default=None)


@contextmanager
def measuring_once() -> Iterator[None]:
    """Inside the block, functions marked `once` remember their answers.

    It is a block, and not a lasting cache, because a user may change results in place.
    """
    token = _KNOWN.set({} if _KNOWN.get() is None else _KNOWN.get())
    try:
        yield
    finally:
        _KNOWN.reset(token)


def once(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Mark a function of results whose callers never change its answer."""

    @functools.wraps(function)
    def remembering(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        known = _KNOWN.get()
        if known is None:
            return function(*args, **kwargs)
        key = (function, *map(_identity, (*args, *kwargs, *kwargs.values())))
        if key not in known:
            # The arguments are kept too, so that no other object can take their identities.
            known[key] = (function(*args, **kwargs), args, kwargs)
        return known[key][0]

    return remembering


def _identity(argument: Any) -> Any:
    return id(argument) if isinstance(argument, xr.Dataset) else repr(argument)
