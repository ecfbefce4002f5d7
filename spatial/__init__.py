"""The sea and the fish, with the table reader and random streams that every layer shares."""

from .errors import InputError, ScenarioWarning

__all__ = ["InputError", "ScenarioWarning"]
