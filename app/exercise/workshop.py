"""A workshop's players, their games and their decisions."""

import hashlib
import json
import os
import secrets
import sqlite3
import unicodedata
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ...core.errors import InputError, position
from .indicators import SCORE_VERSION
from .playing import RoundResult, play_round
from .risk import INDICATORS, Risk, screen_risk
from .rounds import ROUNDS, Controls, Round, playing_order
from .storage import transaction

DECISIONS_FILE = "decisions.sqlite"
RISK_SCREENS = ("half", "all", "none")
MOST_PLAYERS = 1000

_MOST_LETTERS = 60
_CODE_LETTERS = "ABCDEFGHJKLMNPQRSTUVWXYZ23456789"  # none that look alike
_MAY_BE_EMPTY = (
    "risk",
    *(f"seen_{name}" for name in INDICATORS),
    *(f"{fish}_fish_{when}" for fish in ("illegal", "killed") for when in ("before", "after")),
)


class Player(NamedTuple):
    """One person's game."""

    number: int
    name: str
    code: str
    """Their secret, with which they can go on in another browser. It is what tells one game from
    another, since the numbers start again in a folder that has been cleared."""
    risk_screen: bool
    seed: int
    rounds: list[Round]
    """The player's rounds, in the order of play."""
    turn: int
    """How many they have finished, the practice included."""
    dropped: bool
    """Whether the organiser has set the game aside."""
    seat: str = ""
    """The browser that asked for the game. It may play only while the game is still there."""

    @property
    def title(self) -> str:
        """Such as "player 3, table 2"."""
        return f"player {self.number}" + (f", {self.name}" if self.name else "")


class DecisionDraft(NamedTuple):
    """What a player has set in a round that they have not yet run."""

    controls: Controls
    ratings: dict[str, Risk]


class Workshop:
    """The decisions in a folder. The file is made when the first player joins.

    A game is at one browser at most, and a browser has one game at most. A `browser` is any secret
    that tells one visitor from others.

    Args:
        seed: of the fish and the order of rounds, for players who join from now on.
        risk_screen: who among them sees it: `half` (every second player), `all` or `none`.
    """

    def __init__(
        self, folder: str | os.PathLike[str], seed: int = 0, risk_screen: str = "half"
    ) -> None:
        position(risk_screen, RISK_SCREENS, "choice for the risk screen")
        if not 0 <= seed < 2**63:
            raise InputError(f"{seed} is out of range. It must be from 0 to 2^63 - 1.", "seed")
        self.file = Path(folder) if Path(folder).is_file() else Path(folder) / DECISIONS_FILE
        self.seed = seed
        self.risk_screen = risk_screen
        with transaction(self.file):  # so that a damaged file is refused before anyone plays
            pass

    def join(self, browser: str, name: str = "") -> Player:
        """Start a game at a browser that has none."""
        name = " ".join(name.split())
        if len(name) > _MOST_LETTERS or {"Cc", "Cs"} & set(map(unicodedata.category, name)):
            raise InputError(f"A name may have at most {_MOST_LETTERS} printable characters.")
        code = "".join(secrets.choice(_CODE_LETTERS) for _ in range(10))
        with transaction(self.file, writing=True) as db:
            (number,) = db.execute("SELECT coalesce(max(player), 0) + 1 FROM players").fetchone()
            if number > MOST_PLAYERS:
                raise InputError(f"The workshop is full, with {MOST_PLAYERS:,} players.")
            shown = self.risk_screen == "all" or (self.risk_screen == "half" and number % 2 == 0)
            order = json.dumps(playing_order(self.seed, number))
            db.execute(
                """INSERT INTO players (player, name, code, risk_screen, seed, round_order)
                VALUES (?, ?, ?, ?, ?, ?)""",
                (number, name, code, shown, self.seed, order),
            )
            return _seat(db, _hashed(browser), code)

    def resume(self, browser: str, code: str) -> Player:
        """Move the game that has this code to a browser that has no other."""
        with transaction(self.file, writing=True) as db:
            return _seat(db, _hashed(browser), "".join(filter(str.isalnum, code)).upper())

    def seated(self, browser: str) -> Player | None:
        """The game at `browser`, as it now stands."""
        with transaction(self.file) as db:
            return _at_seat(db, _hashed(browser))

    def leave(self, player: Player) -> None:
        """Free the player's browser for another. The game is kept."""
        with transaction(self.file, writing=True) as db:
            db.execute(
                """DELETE FROM seats
                WHERE browser = ? AND player = (SELECT player FROM players WHERE code = ?)""",
                (player.seat, player.code),
            )

    def players(self) -> list[Player]:
        """Every game, with those that are dropped or have no finished round."""
        with transaction(self.file) as db:
            return _players(db, "1 ORDER BY player")

    def games_dropped(self) -> int:
        """How many games the organiser has set aside."""
        return sum(player.dropped for player in self.players())

    def set_dropped(self, player: Player, dropped: bool) -> None:
        """Set a game aside, so that it is neither counted nor played; or bring it back."""
        with transaction(self.file, writing=True) as db:
            change = "UPDATE players SET dropped = ? WHERE code = ?"
            if not db.execute(change, (dropped, player.code)).rowcount:
                raise InputError("That game is no longer in the workshop's folder.")
            if dropped:
                db.execute("DELETE FROM seats WHERE player = ?", (player.number,))

    def keep_draft(self, player: Player, draft: DecisionDraft) -> None:
        """Save what is set so far in the player's next round."""
        with transaction(self.file, writing=True) as db:
            _require_turn(db, player)
            row = (player.number, player.turn, *map(json.dumps, draft))
            db.execute("REPLACE INTO drafts VALUES (?, ?, ?, ?)", row)

    def draft(self, player: Player) -> DecisionDraft | None:
        """What was last saved of the player's next round."""
        with transaction(self.file) as db:
            row = db.execute(
                """SELECT controls, risk_ratings FROM drafts JOIN players USING (player)
                WHERE code = ? AND turn = ?""",
                (player.code, player.turn),
            ).fetchone()
        if row is None:
            return None
        controls, ratings = map(json.loads, row)
        return DecisionDraft(Controls(*controls), {k: Risk(*one) for k, one in ratings.items()})

    def decide(
        self, player: Player, controls: Controls, ratings: Mapping[str, Risk] | None = None
    ) -> RoundResult:
        """Play the player's next round, and save it before the outcome is returned."""
        if player.turn >= len(player.rounds):
            raise InputError("You have played all the rounds.")
        played = player.rounds[player.turn]
        ratings = dict(ratings or {})
        risk = screen_risk(ratings)
        outcome = play_round(played, controls, player.seed)
        row = {"player": player.number, "turn": player.turn, "round": played.number}
        row |= {name: getattr(played, name) for name in Round._fields[1:]}
        row |= controls._asdict() | _measures(outcome)
        row |= {
            "risk": risk,
            "risk_ratings": json.dumps(ratings) if ratings else "",
            "decided_utc": datetime.now(UTC).isoformat(timespec="seconds"),
            "fleetwake_version": version("fleetwake"),
        }
        with transaction(self.file, writing=True) as db:
            _require_turn(db, player)
            db.execute(f"INSERT INTO decisions ({', '.join(row)}) VALUES (:{', :'.join(row)})", row)
            db.execute("DELETE FROM drafts WHERE player = ?", (player.number,))
        return outcome

    def decisions(self, player: Player | None = None) -> pd.DataFrame:
        """A row for each finished round, of one player or of all who are not dropped."""
        query = """SELECT player, name, risk_screen, seed, decisions.* FROM decisions
            JOIN players USING (player) WHERE coalesce(code = ?, NOT dropped)
            ORDER BY player, turn"""
        with transaction(self.file) as db:
            table = pd.read_sql_query(query, db, params=[player.code if player else None])
        kinds = dict.fromkeys(("risk_screen", "past_limit"), bool)
        kinds |= dict.fromkeys(_MAY_BE_EMPTY, float)
        return table.loc[:, ~table.columns.duplicated()].astype(kinds)


def _seat(db: sqlite3.Connection, seat: str, code: str) -> Player:
    """Put a game at a browser, and take it from any other."""
    found = _players(db, "code = ?", code)
    if not found:
        raise InputError(
            "There is no game with that code. Check its ten letters and digits, or ask the "
            "organiser for it."
        )
    (player,) = found
    if player.dropped:
        raise InputError("The organiser has dropped that game, and can bring it back.")
    if (other := _at_seat(db, seat)) and other.code != code:
        raise InputError(
            f"In another tab, this browser has the game of {other.title}. Reload this page to go "
            "on with it, or to let someone else play."
        )
    db.execute("DELETE FROM seats WHERE player = ?", (player.number,))
    db.execute("INSERT INTO seats VALUES (?, ?)", (seat, player.number))
    return player._replace(seat=seat)


def _require_turn(db: sqlite3.Connection, player: Player) -> None:
    """Refuse a page that shows a game or a round that is no longer its browser's."""
    now = _at_seat(db, player.seat)
    if now is None or now.code != player.code:
        raise InputError(
            f"This page is out of date, so nothing was saved. The game of {player.title} has been "
            "handed over, moved to another browser or dropped. Reload the page."
        )
    if now.turn != player.turn:
        raise InputError("This round was already played, in another tab. Reload the page.")


def _at_seat(db: sqlite3.Connection, seat: str) -> Player | None:
    found = _players(db, "player = (SELECT player FROM seats WHERE browser = ?)", seat)
    return found[0]._replace(seat=seat) if found else None


def _players(db: sqlite3.Connection, condition: str, *values: str) -> list[Player]:
    rows = db.execute(
        f"""SELECT player, name, code, risk_screen, seed, round_order, dropped, (SELECT count(*)
        FROM decisions WHERE decisions.player = players.player) FROM players WHERE {condition}""",
        values,
    )
    return [
        Player(
            number=number,
            name=name,
            code=code,
            risk_screen=bool(shown),
            seed=seed,
            rounds=[ROUNDS[k] for k in json.loads(order)],
            turn=turn,
            dropped=bool(dropped),
        )
        for number, name, code, shown, seed, order, dropped, turn in rows
    ]


def _hashed(browser: str) -> str:
    return hashlib.sha256(browser.encode()).hexdigest()


def _measures(outcome: RoundResult) -> dict[str, Any]:
    seen = {f"seen_{name}": one.value for name, one in outcome.before.indicators.items()}
    scored = {"score": outcome.score, "score_version": SCORE_VERSION}
    return (
        scored
        | {"past_limit": outcome.past_limit}
        | outcome.truth._asdict()
        | outcome.fishing
        | seen
    )
