"""The SQLite file of a workshop: its tables, its format, and the upgrade of an older one."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ...core.errors import InputError

DECISIONS_FORMAT_VERSION = 2

_APPLICATION_ID = 0x464C574B  # "FLWK", which tells this file from other databases
_STATEMENTS = {
    1: (
        """CREATE TABLE players (player INTEGER PRIMARY KEY, name TEXT NOT NULL,
        code TEXT NOT NULL UNIQUE, risk_screen INTEGER NOT NULL, seed INTEGER NOT NULL,
        round_order TEXT NOT NULL)""",
        "CREATE TABLE seats (browser TEXT PRIMARY KEY, player INTEGER NOT NULL REFERENCES players)",
        """CREATE TABLE decisions (player INTEGER NOT NULL REFERENCES players,
        turn INTEGER NOT NULL, round INTEGER, species TEXT, starting_rate REAL, recruitment_sd REAL,
        bag_limit INTEGER, boat_limit INTEGER, min_length_mm INTEGER, closed_months INTEGER,
        closed_area_percent INTEGER, score REAL, fishing_rate REAL, spawning_potential REAL,
        past_limit INTEGER, kept_fish_before REAL, kept_fish_after REAL, trips_before REAL,
        trips_after REAL, seen_fishing_rate REAL, seen_spawning_potential REAL, risk REAL,
        risk_ratings TEXT, decided_utc TEXT, fleetwake_version TEXT, PRIMARY KEY (player, turn))""",
        f"PRAGMA application_id = {_APPLICATION_ID}",
    ),
    2: (
        "ALTER TABLE players ADD COLUMN dropped INTEGER NOT NULL DEFAULT 0",
        """CREATE TABLE drafts (player INTEGER NOT NULL REFERENCES players, turn INTEGER NOT NULL,
        controls TEXT NOT NULL, risk_ratings TEXT NOT NULL, PRIMARY KEY (player, turn))""",
        "ALTER TABLE decisions ADD COLUMN legal_fishing_rate REAL",
        "ALTER TABLE decisions ADD COLUMN illegal_fish_before REAL",
        "ALTER TABLE decisions ADD COLUMN illegal_fish_after REAL",
        "ALTER TABLE decisions ADD COLUMN killed_fish_before REAL",
        "ALTER TABLE decisions ADD COLUMN killed_fish_after REAL",
        "ALTER TABLE decisions ADD COLUMN score_version INTEGER NOT NULL DEFAULT 1",
        # Format 1's fishing rate was that of the legal fish.
        "UPDATE decisions SET legal_fishing_rate = fishing_rate",
    ),
}
"""By format: what makes it from the one before."""


@contextmanager
def transaction(file: Path, writing: bool = False) -> Iterator[sqlite3.Connection]:
    """One transaction on a workshop's file, in today's format.

    Only a writer makes the file or upgrades it. A reader of a missing or older one gets an empty
    or upgraded copy in memory.
    """
    try:
        if writing:
            file.parent.mkdir(parents=True, exist_ok=True)
        with closing(_connect(file) if writing else _for_reading(file)) as db, db:
            db.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
            for version in range(_format(db, file) + 1, DECISIONS_FORMAT_VERSION + 1):
                for statement in _STATEMENTS[version]:
                    db.execute(statement)
                db.execute(f"PRAGMA user_version = {version}")
            yield db
    except (sqlite3.DatabaseError, OSError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"cannot be used for a workshop's decisions ({cause}). Choose another folder.",
            file=str(file),
        ) from None


def _connect(file: Path) -> sqlite3.Connection:
    return sqlite3.connect(file, timeout=60)


def _for_reading(file: Path) -> sqlite3.Connection:
    if not file.exists() or file.stat().st_size == 0:
        return sqlite3.connect(":memory:")
    with closing(_connect(file)) as stored:
        if _format(stored, file) == DECISIONS_FORMAT_VERSION:
            return _connect(file)
        stored.backup(copy := sqlite3.connect(":memory:"))
        return copy


def _format(db: sqlite3.Connection, file: Path) -> int:
    """The format of a workshop's file, or 0 for an empty one."""
    if not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        return 0
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise InputError("is not a file of Fleetwake's decisions. Choose another.", file=str(file))
    (found,) = db.execute("PRAGMA user_version").fetchone()
    if found not in _STATEMENTS:
        raise InputError(
            f"has decisions of format {found}, and this Fleetwake reads up to "
            f"{DECISIONS_FORMAT_VERSION}. Upgrade Fleetwake.",
            file=str(file),
        )
    return found
