"""Spreading many tasks over worker processes, and surviving a worker that dies.

A task is whatever the pool's function takes, such as a configuration of a scenario. Processes are
used because a small run spends too much of its time in Python for threads to help.
"""

import os
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import closing, suppress
from importlib import metadata
from typing import Any, Protocol, TypeVar

import psutil

from ...core.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

VERSION = metadata.version("fleetwake")
DIED = "its worker died while running it, twice. It may need more memory, or a rule may crash."
_POLL_SECONDS = 0.5


class WorkerDiedError(Exception):
    """The process that was running a task ended before the task did."""


class Pool(Protocol):
    """Workers that run one function, on this machine or on a cluster."""

    def room(self) -> int:
        """How many tasks to have under way at once."""
        ...

    def submit(self, task: Any) -> Any:
        """Start a task, and return a future that has `add_done_callback`."""
        ...

    def result(self, future: Any) -> Any:
        """A finished future's result. Raises the task's own error, or `WorkerDiedError`."""
        ...


def worker_count(workers: int | None) -> int:
    """The number of workers asked for, or else one for each core."""
    require_at_least_one(workers, "workers")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return workers or cores or 1


def require_at_least_one(value: int | None, name: str) -> None:
    if value is not None and value < 1:
        raise InputError(f"{value} is out of range. It must be at least 1.", name)


def as_finished(
    pool: Pool, tasks: Iterable[Task], if_fatal: Callable[[Task], Any]
) -> Iterator[list]:
    """Yield lists of the results that have just come in, in any order.

    While none comes, an empty list is yielded twice a second, so that the caller can save its work.
    A worker that dies takes other tasks with it, so each lost task is run again on its own.

    Args:
        pool: the workers.
        tasks: read only as the pool has room for them, so there may be very many.
        if_fatal: gives the result for a task that kills its worker when run on its own.
    """
    lost: list[Task] = []
    yield from _run_all(pool, iter(tasks), lost)
    for task in lost:
        lost_again: list[Task] = []
        yield from _run_all(pool, iter([task]), lost_again)
        if lost_again:
            yield [if_fatal(task)]


def spread(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    workers: int | None,
    on_result: Callable[[Result], None],
) -> list[Result]:
    """`[function(task) for task in tasks]`, on processes. The first error stops them all.

    Args:
        function: it and the tasks must be picklable.
        tasks: one argument for each call.
        workers: the most processes; by default one for each core.
        on_result: called with each result as it comes in, to show progress.
    """

    def numbered(number_and_task: tuple[int, Task]) -> tuple[int, Result]:
        number, task = number_and_task
        return number, function(task)

    def give_up(number_and_task: tuple[int, Task]) -> None:
        raise ChildProcessError(f"task {number_and_task[0] + 1} of {len(tasks)}: {DIED}")

    results: dict[int, Result] = {}
    with closing(LocalPool(numbered, min(worker_count(workers), len(tasks)))) as pool:
        for finished in as_finished(pool, enumerate(tasks), give_up):
            for number, result in finished:
                results[number] = result
                on_result(result)
    return [results[number] for number in range(len(tasks))]


def _run_all(pool: Pool, waiting: Iterator[Task], lost: list[Task]) -> Iterator[list]:
    """Keep the pool full until no task is left. Those whose worker died are added to `lost`."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    running: dict[Any, Task] = {}
    while True:
        room = pool.room()
        while len(running) < room and (task := next(waiting, None)) is not None:
            future = pool.submit(task)
            running[future] = task
            future.add_done_callback(finished.put)
        if not running:
            return
        results = []
        with suppress(queue.Empty):
            future = finished.get(timeout=_POLL_SECONDS)
            task = running.pop(future)
            try:
                results.append(pool.result(future))
            except WorkerDiedError:
                lost.append(task)
        yield results


class LocalPool:
    """Processes on this machine.

    Args:
        function: what to call with each task.
        workers: how many processes. With one, the tasks run in this process.
        run_here: picks tasks to run in this process if no worker has started yet. Any kernels are
            then compiled once, and not once in each worker.
    """

    def __init__(
        self,
        function: Callable[[Any], Any],
        workers: int,
        run_here: Callable[[Any], bool] = lambda task: False,
    ) -> None:
        self._function = function
        self._workers = workers
        self._run_here = run_here
        self._executor = None

    def room(self) -> int:
        # A second task waits behind each running one, so that no worker idles between them.
        return 2 * self._workers if self._workers > 1 else 1

    def submit(self, task: Any) -> Any:
        if self._workers == 1 or (not self._executor and self._run_here(task)):
            done = Future()
            done.set_result(self._function(task))
            return done
        from joblib.externals import loky

        if self._executor:
            with suppress(loky.BrokenProcessPool):
                return self._executor.submit(self._function, task)
            self.close()
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self._executor = loky.ProcessPoolExecutor(
            self._workers, initializer=_end_with_parent, initargs=(os.getpid(),), env=threads
        )
        return self._executor.submit(self._function, task)

    def result(self, future: Any) -> Any:
        if future.exception() is None:
            return future.result()
        from joblib.externals.loky import process_executor as loky

        if isinstance(future.exception(), loky.BrokenProcessPool | loky.ShutdownExecutorError):
            raise WorkerDiedError
        if not isinstance(future.exception(), Exception):  # the task called exit(), or the like
            raise WorkerDiedError
        return future.result()

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)


def _end_with_parent(parent_id: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and exit if the parent is killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(psutil.Error):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_POLL_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
