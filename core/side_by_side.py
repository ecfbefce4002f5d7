"""Sharing a few slow Python tasks with forked copies of this process.

Drawing a figure holds the GIL, so threads would take turns. A new process would spend longer on
its imports than on the figures, while a forked one has the libraries and the results already.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import Any, BinaryIO, NoReturn

Tasks = Sequence[Callable[[], Any]]


def side_by_side(tasks: Tasks, processes: int) -> list[Any]:
    """`[task() for task in tasks]`, on several processes where it is safe to fork.

    The first task always runs in this process. The others must only return a value. Any that a
    copy did not finish, or that gave it an error or a warning, is run here.
    """
    copies = min(processes, len(tasks)) - 1 if _is_safe_to_fork() else 0
    done: dict[int, Any] = {}
    if copies > 0:
        with suppress(_CannotForkError), ExitStack() as cleanup:
            waiting = _shared_numbers(1, len(tasks))
            pipes = [_fork(tasks, waiting, cleanup) for _ in range(copies)]
            done[0] = tasks[0]()
            done |= {number: tasks[number]() for number in waiting}
            for pipe in pipes:
                with suppress(EOFError, pickle.UnpicklingError):
                    done |= pickle.load(pipe)
    return [done[number] if number in done else task() for number, task in enumerate(tasks)]


class _CannotForkError(Exception):
    """The system has no room for another process, or no shared memory."""


def _is_safe_to_fork() -> bool:
    """A copy would wait for ever on a lock that another thread held. It uses none of rich's."""
    others = set(threading.enumerate()) - {threading.current_thread()}
    return sys.platform == "linux" and all(type(t).__module__.startswith("rich.") for t in others)


def _shared_numbers(first: int, stop: int) -> Iterator[int]:
    """An iterator whose copies in forked processes, taken together, give each number once."""
    try:
        following = multiprocessing.get_context("fork").Value("i", first)
    except OSError:
        raise _CannotForkError from None

    def take() -> int:
        with following.get_lock():
            following.value += 1
            return min(following.value - 1, stop)

    return iter(take, stop)


def _fork(tasks: Tasks, waiting: Iterator[int], cleanup: ExitStack) -> BinaryIO:
    """Start a copy, and return the pipe on which its answers will come."""
    reading, writing = os.pipe()
    pipe = cleanup.enter_context(os.fdopen(reading, "rb"))
    with os.fdopen(writing, "wb") as answers, warnings.catch_warnings():
        # Python 3.12 also counts the idle threads of the linear algebra library.
        warnings.filterwarnings("ignore", ".*use of fork", DeprecationWarning)
        try:
            process = os.fork()
        except OSError:
            raise _CannotForkError from None
        if process == 0:
            pipe.close()
            _work(tasks, waiting, answers)
    cleanup.callback(_end, process)
    return pipe


def _work(tasks: Tasks, waiting: Iterator[int], answers: BinaryIO) -> NoReturn:
    try:
        done = {}
        for number in waiting:
            with suppress(Exception), warnings.catch_warnings(record=True) as warned:
                answer = tasks[number]()
                done |= {} if warned else {number: answer}
        pickle.dump(done, answers)
        answers.flush()
    finally:
        os._exit(0)  # without the parent's clean-up, which would remove its scratch files


def _end(process: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(process, signal.SIGKILL)
        os.waitpid(process, 0)
