"""The way to a dask scheduler's workers. dask is optional, and is imported only when used."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.progress import Activity
from .workers import Pool


def cluster_pool(
    address: str,
    files: dict[str, bytes],
    work: Callable[[Path, Any], Any],
    most: int | None,
    progress: Activity,
) -> AbstractContextManager[Pool]:
    """Workers behind a dask scheduler, for the length of a `with` block.

    Args:
        address: the scheduler's, or the `.json` file that it wrote.
        files: by name, what each worker needs on its own disk.
        work: called there with the folder of those files, and a task.
        most: the most tasks under way at once; by default two for each worker's thread.
        progress: where to say that it is waiting for a worker.
    """
    try:
        from .cluster import connected
    except ImportError as error:
        raise InputError(
            f"needs dask.distributed ({error}). In Fleetwake's source folder, run: "
            "pip install '.[cluster]'",
            "scheduler",
        ) from None
    return connected(address, files, work, most, progress)


def require_scheduler(address: str, progress: Activity) -> None:
    """Refuse a scheduler that cannot take work, before a long fit that comes first."""
    with cluster_pool(address, {}, lambda folder, task: None, None, progress):
        pass
