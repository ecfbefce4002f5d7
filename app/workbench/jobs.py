"""Long work, in processes of its own: so it can be stopped at any point, and held to the limits."""

import contextlib
import json
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

import psutil

from ...core.errors import InputError
from .limits import Limits

ALL_FILES = "results.zip"
"""What a comparison writes beside the files of `compare`: all of them, in one."""

Event = dict[str, Any]

_AT_ONCE = 2
_POLL_SECONDS = 0.1


class Cancelled(Exception):
    """The visitor stopped it."""


class _Process:
    """Runs `worker.py`, which answers each line of JSON with several."""

    def __init__(self) -> None:
        # -P keeps the working folder off the path, where a user's file could shadow a library.
        command = [sys.executable, "-P", "-m", f"{__package__}.worker"]
        self.popen: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.events: queue.SimpleQueue[Event | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def ask(self, request: Event) -> None:
        with contextlib.suppress(OSError):  # if it has died, `events` says so
            self.popen.stdin.write(json.dumps(request).encode() + b"\n")
            self.popen.stdin.flush()

    def memory_bytes(self) -> int:
        try:
            return psutil.Process(self.popen.pid).memory_info().rss
        except psutil.Error:
            return 0

    def end(self) -> None:
        self.popen.kill()
        self.popen.wait()
        with contextlib.suppress(OSError):
            self.popen.stdin.close()

    def _listen(self) -> None:
        with self.popen.stdout as lines:
            for line in lines:
                if line.endswith(b"\n"):
                    self.events.put(json.loads(line))
        self.events.put(None)


class Workers:
    """Runs two jobs at once, while others wait. Processes are kept, as they start slowly."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._turns = threading.Semaphore(_AT_ONCE)
        self._lock = threading.Lock()
        self._idle: list[_Process] = []
        self._all: set[_Process] = set()
        self._closed = False

    def warm_up(self) -> None:
        """Have a process ready for the next job."""
        with self._lock:
            if not self._idle and not self._closed:
                self._idle.append(_Process())
                self._all.update(self._idle)

    def run(self, request: Event, cancel: threading.Event) -> Iterator[Event]:
        """A job's events, as they come. Raises Cancelled once `cancel` is set, or InputError."""
        if not self._turns.acquire(blocking=False):
            yield {"stage": "Waiting for other visitors' runs to finish"}
            while not self._turns.acquire(timeout=_POLL_SECONDS):
                if cancel.is_set():
                    raise Cancelled
        try:
            yield from self._run(request, cancel)
        finally:
            self._turns.release()

    def close(self) -> None:
        """End every process, busy or not."""
        with self._lock:
            self._closed = True
            for process in self._all:
                process.end()

    def _run(self, request: Event, cancel: threading.Event) -> Iterator[Event]:
        with self._lock:
            if self._closed:
                raise Cancelled
            process = self._idle.pop() if self._idle else _Process()
            self._all.add(process)
        try:
            process.ask(request)
            deadline = time.monotonic() + self.limits.seconds
            while "finished" not in (event := self._next(process, cancel, deadline)):
                yield event
        except BaseException:
            process.end()
            with self._lock:
                self._all.discard(process)
            self.warm_up()
            raise
        with self._lock:
            self._idle.append(process)
        if event["finished"]:
            raise InputError(**event["finished"])

    def _next(self, process: _Process, cancel: threading.Event, deadline: float) -> Event:
        mend = "Use fewer replicates, or run it on the command line."
        while not cancel.is_set():
            if time.monotonic() > deadline:
                minutes = self.limits.seconds / 60
                raise InputError(f"It was stopped at the limit of {minutes:g} minutes. {mend}")
            if process.memory_bytes() > self.limits.process_bytes:
                most = self.limits.process_bytes / 1e9
                raise InputError(f"It was stopped at the limit of {most:g} GB of memory. {mend}")
            with contextlib.suppress(queue.Empty):
                if (event := process.events.get(timeout=_POLL_SECONDS)) is None:
                    raise InputError(f"It stopped short; the server's terminal may say why. {mend}")
                return event
        raise Cancelled
