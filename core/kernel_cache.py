"""Keeping compiled kernels between runs, so that a stale or damaged one is never loaded.

Numba writes and reads the files. This module gives each compiled version of a kernel a folder of
its own, named by processor and by fingerprint, and keeps a checksum of the files in it. Whatever
goes wrong with the cache, the kernel is compiled afresh.
"""

import contextlib
import functools
import hashlib
import os
import platform
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding
import numba
import numpy as np

from .cache import cache_folder
from .fingerprint import fingerprint

_CHECKSUM_FILE = "checksum"
_SETTINGS_THAT_CHANGE_CODE = (
    "NUMBA_BOUNDSCHECK",
    "NUMBA_CPU_FEATURES",
    "NUMBA_CPU_NAME",
    "NUMBA_ENABLE_AVX",
    "NUMBA_OPT",
)
_SETTING_LOCK = threading.Lock()
_NOTED: list[dict[Any, Callable[[], Any]]] = []


def processor_folder() -> Path | None:
    """The folder of kernels for this processor and these libraries; None if there is no cache.

    The nodes of a cluster often share a home folder, and differ in their instructions.
    """
    cache = cache_folder()
    if cache is None:
        return None
    processor = llvmlite.binding.get_host_cpu_name()
    try:
        features = llvmlite.binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform
        features = ""
    versions = [sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__]
    settings = [os.environ.get(name) for name in _SETTINGS_THAT_CHANGE_CODE]
    described = repr([sys.platform, platform.machine(), features, versions, settings])
    return cache / "kernels" / f"{processor}-{hashlib.sha256(described.encode()).hexdigest()[:10]}"


def keep_between_runs(dispatcher: Any, options: object) -> None:
    """Cache each version of a kernel as it is compiled.

    The folder is chosen at the first call, when everything that the kernel refers to is defined.

    Args:
        dispatcher: What `numba.njit` returned, without caching.
        options: The compiler's settings, as anything with a stable `repr`.
    """
    compile_or_load = dispatcher.compile

    def compile_with_cache(signature: Any) -> Any:
        if signature in dispatcher.signatures:
            return compile_or_load(signature)
        if _NOTED:
            _NOTED[-1].setdefault((dispatcher, signature), lambda: compile_with_cache(signature))
            return lambda *_: None
        folder = _prepare_folder(dispatcher, signature, options)
        if folder is None:
            return compile_or_load(signature)
        with _numba_caching_in(folder):
            dispatcher.enable_caching()
        try:
            compiled = compile_or_load(signature)
        except OSError:
            # Saving failed, as on a full disk. Numba has kept the compiled code in memory.
            return compile_or_load(signature)
        if dispatcher.stats.cache_misses[signature]:
            with contextlib.suppress(OSError):
                (folder / _CHECKSUM_FILE).write_bytes(_checksum(folder))
        return compiled

    dispatcher.compile = compile_with_cache


@contextlib.contextmanager
def calls_only_noted() -> Iterator[dict[Any, Callable[[], Any]]]:
    """Inside the block, a kernel that is not yet loaded does nothing, so any result is wrong.

    Yields, in the order of their first calls, a function that compiles each one into the cache.
    """
    _NOTED.append({})
    try:
        yield _NOTED[-1]
    finally:
        _NOTED.pop()


def _prepare_folder(dispatcher: Any, signature: Any, options: object) -> Path | None:
    """A writable folder that holds no damaged file, or None if there can be none."""
    parent = processor_folder()
    if parent is None:
        return None
    function = dispatcher.py_func
    folder = parent / f"{function.__name__}-{fingerprint(function, signature, options)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        if not _is_intact(folder):
            for file in _numba_files(folder):
                file.unlink(missing_ok=True)
    except OSError:
        return None
    return folder if _numba_can_be_redirected(parent) else None


def _is_intact(folder: Path) -> bool:
    try:
        return (folder / _CHECKSUM_FILE).read_bytes() == _checksum(folder)
    except OSError:
        return False


def _numba_files(folder: Path) -> list[Path]:
    return sorted(folder.rglob("*.nb[ic]"))


def _checksum(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for file in _numba_files(folder):
        digest.update(file.read_bytes())
    return digest.hexdigest().encode()


@contextlib.contextmanager
def _numba_caching_in(folder: Path) -> Iterator[None]:
    """Set numba's cache folder only briefly, so that a user's own functions are not affected."""
    settings: Any = numba.config  # pyright: ignore[reportPrivateImportUsage]
    with _SETTING_LOCK:
        before = settings.CACHE_DIR
        settings.CACHE_DIR = str(folder)
        try:
            yield
        finally:
            settings.CACHE_DIR = before


@functools.cache
def _numba_can_be_redirected(folder: Path) -> bool:
    """Whether numba caches where it is told to. Anywhere else, it could load stale code."""
    try:
        with _numba_caching_in(folder):
            trial: Any = numba.njit(lambda: None)
            trial.enable_caching()
        return Path(trial.stats.cache_path).is_relative_to(folder)
    except (AttributeError, RuntimeError, TypeError):
        return False
