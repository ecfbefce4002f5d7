"""The labels under which a model's parts hand their state to a branch or a checkpoint."""

from collections.abc import Mapping
from enum import StrEnum
from typing import NamedTuple

from ...core.arrays import State
from ...core.errors import located
from ...core.state import Labels, SavedState, Stateful


class PartKind(StrEnum):
    """The values are stored in checkpoints, so changing one needs a migration."""

    FISH = "fish"
    PATCHES = "patches"
    FISHING = "fishing"
    MARKET = "market"
    SEABED = "seabed"
    HISTORY = "history"
    VESSELS = "vessels"
    CHOICE_RULE = "choice rule"
    ANGLERS = "anglers"
    SAMPLER = "sampler"
    OBSERVATIONS = "observations"
    REGULATOR = "regulator"
    RULES = "rules"
    PRESUMED_CATCH = "presumed catch"
    POLICY = "policy"
    CENSUS = "census"
    RECORDER = "recorder"
    MESA_RANDOM = "mesa random"


class PartLabel(NamedTuple):
    """The kind and the name are never joined, so no name that a user picks can pass for another."""

    kind: PartKind
    name: str = ""
    """Where a model can have several of the kind: the name of the policy, programme or group."""


class ModelState(NamedTuple):
    """All that a model has changed since it was made."""

    parts: dict[PartLabel, State]
    labels: Labels
    """Along the dimensions of the arrays."""
    months_run: int

    def hand_to(self, parts: Mapping[PartLabel, Stateful]) -> None:
        """Let each part take over its own state. One that has none here keeps its default."""
        for label, part in parts.items():
            if label in self.parts:
                with located(f"{label.kind} {label.name}".strip()):
                    part.take_over(SavedState(self.parts[label], self.labels, self.months_run))
