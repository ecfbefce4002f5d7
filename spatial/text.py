"""Reading users' text files, whatever program saved them."""

import codecs
import re
import unicodedata
from pathlib import Path

from .errors import InputError

MAX_FILE_BYTES = 200_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, -16, -32 or Windows-1252, with plain spaces and line ends."""
    try:
        if not path.is_file():
            raise InputError(f"there is no file {str(path)!r}. Check its name and folder.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path.name} is over the limit of {MAX_FILE_BYTES // 10**6} MB.")
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {str(path)!r}: {error.strerror}.") from None
    for encoding in _encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if encoding == "cp1252":
            _require_western(raw, path)
        if "\0" not in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
            return unicodedata.normalize("NFC", text).replace("\N{NO-BREAK SPACE}", " ")
    raise InputError(f"{path.name} is not text in a known encoding. Save it as UTF-8 text or CSV.")


def _require_western(raw: bytes, path: Path) -> None:
    """Windows-1252 can decode almost anything, so look for signs that it is the wrong guess."""
    other_script, broken_utf8 = rb"[\x80-\x9f\xa1-\xff]{3}", rb"[\xc3-\xc5][\x80-\x90\xa1-\xbf]"
    if found := re.search(other_script + b"|" + broken_utf8, raw):
        line = raw.count(b"\n", 0, found.start()) + 1
        raise InputError(
            f"{path.name} is neither clean UTF-8 nor Western European text, as line {line} shows. "
            "Save it as UTF-8."
        )


def _encodings(raw: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return [encoding]
    if raw[1:200:2].count(0) > len(raw[:200]) // 4:
        return ["utf-16-le"]
    if raw[0:200:2].count(0) > len(raw[:200]) // 4:
        return ["utf-16-be"]
    return ["utf-8", "cp1252"]
