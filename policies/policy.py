"""The shape that every policy has."""

from dataclasses import dataclass, field

from ..spatial.arrays import Flags, State
from .period import Period
from .reports import Reports
from .rules import Rules


@dataclass(kw_only=True)
class Policy:
    """Sets rules from reports, for all the replicates of a batch at once."""

    sectors: Flags
    """Those that it binds."""
    period: Period = field(default_factory=Period)

    def set_rules(self, rules: Rules, reports: Reports) -> None:
        """Called at the start of each month of `period`."""
        raise NotImplementedError

    def assess(self, reports: Reports) -> None:
        """Called at the end of every year, in force or not, with the year's totals."""

    def state(self) -> State:
        """The arrays that the policy changes in place, for checkpoints."""
        return {}
