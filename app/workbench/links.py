"""The secrets in the printed links, kept with the workshop so that the links outlast a restart."""

import json
import os
import re
import secrets
from pathlib import Path
from typing import NamedTuple

from ...core.errors import InputError

LINKS_FILE = "links.json"
TOKEN_VARIABLE = "FLEETWAKE_TOKEN"

_FORMAT_VERSION = 1
_HOLDERS = ("visitors", "organiser")
_TOKEN = re.compile(r"[\w-]{16,200}", re.ASCII)


class LinkKeys(NamedTuple):
    """What the holders of each link must bring."""

    visitors: str | None
    """None unless the server is shared."""
    organiser: str
    are_saved: bool


def link_keys(folder: Path, share: bool) -> LinkKeys:
    """The keys saved in a workshop's folder, or else new ones, saved there if they can be.

    The environment's FLEETWAKE_TOKEN takes the place of the visitors' key, and is not saved.
    """
    given = os.environ.get(TOKEN_VARIABLE)
    if share and given and not _TOKEN.fullmatch(given):
        raise InputError("must be 16 or more letters, digits, - or _.", TOKEN_VARIABLE)
    file = folder / LINKS_FILE
    keys = {holder: secrets.token_urlsafe(16) for holder in _HOLDERS}
    are_saved = True
    try:
        if file.exists():
            keys = _read(file)
        else:
            _write(file, keys)
    except OSError:
        are_saved = False
    visitors = (given or keys["visitors"]) if share else None
    return LinkKeys(visitors=visitors, organiser=keys["organiser"], are_saved=are_saved)


def _read(file: Path) -> dict[str, str]:
    try:
        stored = json.loads(file.read_bytes())
        keys = {holder: stored[holder] for holder in _HOLDERS}
        if stored["format_version"] == _FORMAT_VERSION and all(
            map(_TOKEN.fullmatch, keys.values())
        ):
            return keys
    except (ValueError, LookupError, TypeError):
        pass
    raise InputError(
        "is damaged, or from a newer Fleetwake. Delete it, and give out the new links.",
        file=str(file),
    )


def _write(file: Path, keys: dict[str, str]) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    file.touch(0o600)  # for its owner alone
    file.write_text(json.dumps({"format_version": _FORMAT_VERSION} | keys, indent=1), "utf-8")
