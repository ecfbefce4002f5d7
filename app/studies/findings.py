"""What a study reports: checks, each with a figure's worth of curves."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from ...spatial.arrays import Floats
from ..analysis.intervals import mean_interval, paired


class Check(NamedTuple):
    """A claim about one measure, with its values by replicate."""

    name: str
    measure: str
    control: Floats
    treatment: Floats
    test: Literal["higher", "lower", "at least", "below", "within"]
    """The first two are of the paired difference, and the rest of the treatment against `bound`.
    The whole 95% interval must pass."""
    bound: float = 0.0
    published: float | None = None

    def row(self) -> dict[str, Any]:
        """`simulated`, `low` and `high` are of whatever is tested."""
        change, level = paired(self.control, self.treatment), mean_interval(self.treatment)
        value, low, high = level
        if self.test in ("higher", "lower"):
            value, low, high = change["difference"], change["low"], change["high"]
        ok = {
            "higher": low > 0,
            "lower": high < 0,
            "at least": low >= self.bound,
            "below": high < self.bound,
            "within": -self.bound <= low and high <= self.bound,
        }[self.test]
        goal = {"higher": "effect above 0", "lower": "effect below 0"}
        return {
            "name": self.name,
            "published": self.published,
            "simulated": float(value),
            "ok": bool(ok),
            "low": float(low),
            "high": float(high),
            "goal": goal.get(
                self.test, f"{self.test} {'±' * (self.test == 'within')}{self.bound:g}"
            ),
            "measure": self.measure,
            "control": float(change["base"]),
            "treatment": float(change["value"]),
            "effect": float(change["difference"]),
            "effect_low": float(change["low"]),
            "effect_high": float(change["high"]),
            "replicates": int(np.size(self.treatment)),
        }


class Curves(NamedTuple):
    """One panel. Each line is over (replicate, x)."""

    x_label: str
    y_label: str
    x: Any
    lines: Mapping[str, Floats]


class Finding(NamedTuple):
    """One experiment."""

    title: str
    checks: list[Check]
    panels: list[Curves]
