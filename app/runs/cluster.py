"""Workers behind a dask.distributed scheduler, which need share no disk with this machine."""

import shutil
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import distributed
from distributed.comm.core import CommClosedError

from ...core.errors import InputError, ScenarioWarning
from ...core.progress import Activity
from .workers import VERSION, WorkerDiedError

Work = Callable[[Path, Any], Any]
"""Does one task on a worker, given the folder that holds the delivered files."""

_COUNT_SECONDS = 2.0
_DESERTED = "the scheduler has no workers left. The work goes on when one joins."


class _Delivery(distributed.WorkerPlugin):
    """Unpacks the inputs on each worker, those that join or restart later too."""

    def __init__(self, files: dict[str, bytes]) -> None:
        self.files = files
        self.name = f"fleetwake-{uuid.uuid4().hex}"

    def setup(self, worker: Any) -> None:
        self.folder = Path(worker.local_directory) / str(self.name)
        self.folder.mkdir(parents=True, exist_ok=True)
        for name, content in self.files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(content)

    def teardown(self, worker: Any) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def _attempt_there(name: str, version: str, work: Work, task: Any) -> Any:
    if version != VERSION:
        raise RuntimeError(f"it has Fleetwake {VERSION}, and this machine has {version}")
    delivery: Any = distributed.get_worker().plugins[name]
    return work(delivery.folder, task)


class ClusterPool:
    """The scheduler itself sends a dead worker's tasks to the others."""

    def __init__(self, client: Any, delivery: str, work: Work, most: int | None) -> None:
        self._client = client
        self._delivery = delivery
        self._work = work
        self._most = most
        self._threads = 0
        self._counted = -_COUNT_SECONDS

    def room(self) -> int:
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._counted > _COUNT_SECONDS:
            try:
                threads = sum(self._client.nthreads().values())
            except (OSError, RuntimeError):
                raise self._lost() from None
            if self._threads and not threads:
                warnings.warn(_DESERTED, ScenarioWarning, stacklevel=2)
            self._threads = threads
            self._counted = time.monotonic()
        return self._most or max(2 * self._threads, 1)

    def submit(self, task: Any) -> Any:
        # Packed, or dask would look through the settings for keys of its own.
        packed = _Task(self._delivery, VERSION, self._work, task)
        try:
            return self._client.submit(packed, key=f"task-{uuid.uuid4().hex}")
        except (OSError, RuntimeError):
            raise self._lost() from None

    def result(self, future: Any) -> Any:
        try:
            return future.result()
        except distributed.KilledWorker:
            raise WorkerDiedError from None
        except (CancelledError, CommClosedError):
            raise self._lost() from None
        except Exception as error:
            raise _unfit(error) from None

    def _lost(self) -> ConnectionError:
        return ConnectionError(
            "the scheduler has stopped answering. Run the same command again. A sweep or a search "
            "keeps what had finished, and goes on from there."
        )


class _Task:
    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def __call__(self) -> Any:
        return _attempt_there(*self._arguments)


@contextmanager
def connected(
    address: str, files: dict[str, bytes], work: Work, most: int | None, progress_bar: Activity
) -> Iterator[ClusterPool]:
    """A pool on the scheduler at an address, or in the file that `--scheduler-file` wrote."""
    client = _client(address)
    delivery = _Delivery(files)
    try:
        if not client.nthreads():
            progress_bar.stage("Waiting for the scheduler's first worker")
            client.wait_for_workers(1)
        try:
            client.register_plugin(delivery)
        except Exception as error:
            raise _unfit(error) from None
        yield ClusterPool(client, delivery.name, work, most)
    finally:
        with suppress(Exception):  # the scheduler may be what has gone
            if client.status == "running":
                client.unregister_worker_plugin(delivery.name)
        client.close()


def _client(address: str) -> Any:
    in_file = address.endswith(".json")
    if not address.strip() or (in_file and not Path(address).is_file()):
        raise InputError(f"there is no file {address!r}. Start the scheduler first.", "scheduler")
    try:
        where: Any = {"scheduler_file" if in_file else "address": address}
        return distributed.Client(**where, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach {address!r}: {error}. Give the address that `dask scheduler` printed, "
            "as tcp://HOST:PORT.",
            "scheduler",
        ) from None


def _unfit(error: Exception) -> InputError:
    return InputError(
        f"a worker cannot take the work: {type(error).__name__}: {error}. The scheduler and every "
        f"worker need Fleetwake {VERSION} installed, and room for the scenario's files.",
        "scheduler",
    )
