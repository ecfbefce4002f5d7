"""The sea and the fish, with the table reader and random streams that every layer shares."""

from .errors import ControlWarning, InputError, ScenarioWarning

__all__ = ["ControlWarning", "InputError", "ScenarioWarning"]
