"""The manager's exercise: assess a stock, set rules for anglers, and see what comes of them."""

from .playing import play_round, round_briefing
from .risk import Risk, overall_risk
from .rounds import ROUNDS, Controls
from .workshop import Workshop

__all__ = [
    "ROUNDS",
    "Controls",
    "Risk",
    "Workshop",
    "overall_risk",
    "play_round",
    "round_briefing",
]
