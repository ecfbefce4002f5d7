"""The lines of a scenario's `notes` that say how far to trust it: who writes them, and who
reads."""

import re
from typing import NamedTuple

CALIBRATION = "Calibration: "
"""Opens each line that a calibration adds."""
SKILL = "In brief: "
"""Follows that, on the line that sums up its forecast."""
UNDETERMINED = "The logbook does not determine "
"""Follows it on the line that lists such keys."""
GUESSED = "Guessed when it was drafted:"
"""A draft's line, after which each guess has a line that opens with its key."""
ASSUMED = "Assumed"
"""Opens a line that an author wants to be read with the results."""

STOCK_SIZE_IS_OPEN = "No data settle the stock's size, so its biomass and depletion are guesses."

_OF_THE_MODEL = re.compile(r"((?:species|fleets|anglers|seabed)\..+?): ")
_OF_STOCK_SIZE = ("unfished_biomass_t", "unfished_recruits")


class Caveats(NamedTuple):
    """What a scenario's notes say of its grounds."""

    guessed: list[str]
    """The dotted keys that a draft guessed at, and that no calibration has fitted."""
    undetermined: list[str]
    """Those that a calibration tried to fit, and that the logbook left open."""
    assumed: list[str]
    """The author's own lines on assumptions."""
    skill: str
    """How its forecast scored; empty if it was never calibrated."""

    @property
    def stock_size_is_open(self) -> bool:
        """Whether no data settle how large a stock is."""
        return any(key.endswith(_OF_STOCK_SIZE) for key in (*self.guessed, *self.undetermined))


def caveats_in(notes: str) -> Caveats:
    lines = notes.splitlines()
    calibration = [one.removeprefix(CALIBRATION) for one in lines if one.startswith(CALIBRATION)]
    open_keys = [
        key
        for line in calibration
        if line.startswith(UNDETERMINED)
        for key in line.removeprefix(UNDETERMINED).partition(". ")[0].split(", ")
    ]
    guesses = lines[lines.index(GUESSED) :] if GUESSED in lines else []
    # A scenario that an earlier version fitted has no summary, but its first line is on skill.
    skill = next((line for line in calibration if line.startswith(SKILL)), "".join(calibration[:1]))
    return Caveats(
        guessed=[found[1] for line in guesses if (found := _OF_THE_MODEL.match(line))],
        undetermined=open_keys,
        assumed=[line for line in lines if line.startswith(ASSUMED)],
        skill=skill.removeprefix(SKILL),
    )
