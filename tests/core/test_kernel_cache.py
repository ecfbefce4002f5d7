"""A kernel is loaded from the cache only when that is the code that compiling it would give."""

import errno
import importlib
import sys
from types import SimpleNamespace

import numba.core.caching
import numpy as np
import pytest

from fleetwake.core import kernel_cache
from fleetwake.core.compiled import kernel, on_first_compile
from fleetwake.core.kernel_cache import calls_only_noted

SOURCES = {
    "made_up_caller": """
import made_up_callee
from made_up_callee import OFFSET, TABLE
from fleetwake.core.compiled import kernel

@kernel
def total(pair):
    return made_up_callee.scaled(pair.first) + OFFSET + TABLE[1] + made_up_callee.EXTRA
""",
    "made_up_callee": """
from typing import NamedTuple
import numpy as np
from fleetwake.core.compiled import inlined, kernel

OFFSET = 10
TABLE = np.array([0, 100])
EXTRA = 1000

class Pair(NamedTuple):
    first: float; second: float

@kernel
def scaled(x):
    return 2 * shifted(x)

@inlined
def shifted(x):
    return x + SHIFT

SHIFT = 1
""",
}
TOTAL = 2 * (3 + 1) + 10 + 100 + 1000


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, source in SOURCES.items():
        (tmp_path / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda: tmp_path / "cache")
    yield tmp_path
    for name in SOURCES:
        sys.modules.pop(name, None)


def run_afresh():
    """The kernel's result after a new import, and whether it had to be compiled."""
    for name in SOURCES:
        sys.modules.pop(name, None)
    caller = importlib.import_module("made_up_caller")
    notices = []
    with on_first_compile(lambda: notices.append("compiling")):
        result = caller.total(caller.made_up_callee.Pair(first=3.0, second=5.0))
    return result, "compiled" if notices else "loaded"


def test_a_change_in_another_file_is_noticed(folder):
    assert run_afresh() == (TOTAL, "compiled")
    assert run_afresh() == (TOTAL, "loaded")
    changes = [
        ("OFFSET = 10", "OFFSET = 20", 10),
        ("[0, 100]", "[0, 200]", 100),
        ("EXTRA = 1000", "EXTRA = 2000", 1000),
        ("2 * shifted", "3 * shifted", 4),
        ("SHIFT = 1", "SHIFT = 2", 2),
        ("first: float; second: float", "second: float; first: float", 0),
    ]
    for old, new, rise in changes:
        (folder / "made_up_callee.py").write_text(SOURCES["made_up_callee"].replace(old, new))
        assert run_afresh() == (TOTAL + rise, "compiled"), new


def flip_a_byte(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 0xFF]) + data[middle + 1 :]


def test_a_damaged_file_is_compiled_again_and_replaced(folder):
    run_afresh()
    damages = [
        ("*.nbi", lambda data: data[: len(data) // 2]),
        ("*.nbc", lambda data: b""),
        ("*.nbc", flip_a_byte),
        ("checksum", flip_a_byte),
    ]
    for pattern, damage in damages:
        (file,) = folder.glob(f"cache/kernels/*/total-*/**/{pattern}")
        file.write_bytes(damage(file.read_bytes()))
        assert run_afresh() == (TOTAL, "compiled"), pattern
        assert run_afresh() == (TOTAL, "loaded"), pattern


def test_each_processor_keeps_its_own_kernels(folder, monkeypatch):
    run_afresh()
    with monkeypatch.context() as other_node:
        other_node.setattr("llvmlite.binding.get_host_cpu_name", lambda: "another")
        assert run_afresh() == (TOTAL, "compiled")
    assert run_afresh() == (TOTAL, "loaded")
    assert len(list(folder.glob("cache/kernels/*/total-*"))) == 2


def test_kernels_run_when_the_cache_cannot_be_saved(folder, monkeypatch):
    def full_disk(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "save", full_disk)
    assert run_afresh() == (TOTAL, "compiled")


def test_nothing_is_cached_if_numba_ignores_the_folder_that_it_is_given(folder, monkeypatch):
    monkeypatch.setattr(numba, "config", SimpleNamespace(CACHE_DIR=""))  # which it never reads
    assert run_afresh() == (TOTAL, "compiled")
    assert not list(folder.rglob("*.nbc"))


def test_a_call_that_is_only_noted_does_nothing_and_can_be_compiled_later():
    @kernel
    def add_one(values):
        values[0] += 1

    values = np.zeros(1)
    with calls_only_noted() as compilations:
        add_one(values)
        add_one(values)
    assert (values[0], len(compilations), add_one.signatures) == (0, 1, [])
    next(iter(compilations.values()))()
    assert len(add_one.signatures) == 1
    add_one(values)
    assert values[0] == 1
