"""The help notes of `notes.toml`."""

import tomllib
from pathlib import Path

_NOTES = tomllib.loads(Path(__file__).with_name("notes.toml").read_text("utf-8"))

SPECIES_NOTES: dict[str, str] = _NOTES["species"]
TERMS: dict[str, dict[str, str]] = _NOTES["terms"]
"""Each has a `title` and a `text`."""
