"""Sharing slow Python tasks with forked copies of this process.

Such tasks hold the GIL, so threads would take turns. A new process would spend seconds on its
imports, while a forked one has the libraries, the kernels and the data already.
"""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

Tasks = Sequence[Callable[[], Any]]

_POLL_SECONDS = 0.01
_NO_END = 2**30


def can_fork() -> bool:
    """A copy would wait for ever on a lock that another thread held. It uses none of rich's."""
    others = set(threading.enumerate()) - {threading.current_thread()}
    return sys.platform == "linux" and all(type(t).__module__.startswith("rich.") for t in others)


@contextmanager
def forked(work: Callable[[], object]) -> Iterator[Callable[[], bool]]:
    """Do some work in a copy of this process, which ends with the block at the latest.

    Yields a function that says whether the copy is still running. Its errors are not reported.
    """
    with warnings.catch_warnings():
        # Python 3.12 also counts the idle threads of the linear algebra library.
        warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
        process = os.fork()
    if process == 0:
        try:
            gc.freeze()  # or each collection would copy every page that it shares with the parent
            work()
        finally:
            os._exit(0)  # without the parent's clean-up, which would remove its scratch files
    try:
        # Until it is waited for in full, no other process can be given its number.
        yield lambda: os.waitid(os.P_PID, process, os.WEXITED | os.WNOHANG | os.WNOWAIT) is None
    finally:
        with suppress(ProcessLookupError, ChildProcessError):
            os.kill(process, signal.SIGKILL)
            os.waitpid(process, 0)


def side_by_side(tasks: Tasks, processes: int) -> Generator[tuple[int, Any]]:
    """Each task's position and value, as it finishes, from several processes where that is safe.

    The first task always runs in this process. The others must be safe to repeat: any that a
    copy did not finish, or that gave it an error or a warning, is run here.
    """
    copies = min(processes, len(tasks)) - 1 if can_fork() else 0
    left = dict(enumerate(tasks))
    with ExitStack() as cleanup:
        running = []
        waiting: Iterator[int] = iter(())
        folder = Path()
        with suppress(OSError):  # there may be no room for a process, or for shared memory
            if copies > 0:
                folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory("", "fleetwake-")))
                waiting = _shared_numbers(1, len(tasks))
            for _ in range(copies):
                running.append(cleanup.enter_context(forked(_worker(tasks, waiting, folder))))
        number = 0
        while running:
            is_over = number is None and not any(is_running() for is_running in running)
            if number is None:
                time.sleep(_POLL_SECONDS)
            else:
                yield number, left.pop(number)()
            for file in sorted(folder.glob("*.done")):
                del left[int(file.stem)]
                yield int(file.stem), _taken(file)
            if is_over:
                break
            number = next(waiting, None)
    yield from ((number, task()) for number, task in left.items())


def share_between_copies(work: Callable[[Iterator[int]], object], copies: int) -> None:
    """Do the same work in several copies of this process, and wait for them all.

    Each is given an iterator, and between them those give each number from 0 once. Nothing comes
    back, not even an error; and where forking is unsafe or fails, the work is left undone.
    """
    if not can_fork():
        return
    with ExitStack() as cleanup, suppress(OSError):
        parent = os.getpid()
        numbers = takewhile(lambda _: os.getppid() == parent, _shared_numbers(0, _NO_END))
        running = [cleanup.enter_context(forked(lambda: work(numbers))) for _ in range(copies)]
        while any(is_running() for is_running in running):
            time.sleep(_POLL_SECONDS)


def _shared_numbers(first: int, stop: int) -> Iterator[int]:
    """An iterator whose copies in forked processes, taken together, give each number once."""
    following = multiprocessing.get_context("fork").Value("i", first)

    def take() -> int:
        with following.get_lock():
            following.value += 1
            return min(following.value - 1, stop)

    return iter(take, stop)


def _worker(tasks: Tasks, waiting: Iterator[int], folder: Path) -> Callable[[], None]:
    """Values go back by files, since the parent is too busy to empty a pipe."""
    parent = os.getpid()

    def work() -> None:
        for number in waiting:
            if os.getppid() != parent:
                return  # the parent was killed
            with warnings.catch_warnings(record=True) as warned:
                value = tasks[number]()
            if not warned:
                with (folder / str(number)).open("wb") as file:
                    pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)
                (folder / str(number)).rename(folder / f"{number}.done")

    return work


def _taken(file: Path) -> Any:
    with file.open("rb") as opened:
        value = pickle.load(opened)
    file.unlink()
    return value
