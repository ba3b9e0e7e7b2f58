"""Run a study's tasks on the local cores or on a Dask cluster."""

from collections.abc import Collection, Iterator, Mapping
from functools import partial
from typing import Any

import joblib
from numpy.typing import NDArray
from tqdm import tqdm

from .._errors import require_count

Task = tuple[Any, ...]  # A function, then its arguments.


def _perform(label: str, task: Task) -> tuple[str, NDArray]:
    return label, task[0](*task[1:])


def _on_cluster(tasks: Mapping[str, Task], scheduler: str) -> Iterator[tuple[str, NDArray]]:
    try:
        import distributed
    except ImportError as error:
        raise ImportError(
            'A cluster needs Dask: install this package with its "dask" extra.'
        ) from error

    with distributed.Client(scheduler, set_as_default=False) as client:
        # A partial hides the task from Dask, which would take a tuple for a graph of its own.
        futures = [
            client.submit(partial(_perform, label, task), pure=False)
            for label, task in tasks.items()
        ]
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()


def execute(
    tasks: Mapping[str, Task],
    done: Collection[str],
    name: str,
    workers: int | None,
    scheduler: str | None,
) -> Iterator[tuple[str, NDArray]]:
    """Yield the label and result of each task not yet done, as it finishes."""
    if workers is not None:
        require_count("workers", workers)
        if scheduler is not None:
            raise ValueError("Give workers for local cores or scheduler for a cluster, not both.")
    waiting = {label: task for label, task in tasks.items() if label not in done}
    if scheduler is None:
        pool = joblib.Parallel(workers or -1, return_as="generator_unordered", batch_size=1)
        results = pool(joblib.delayed(_perform)(*item) for item in waiting.items())
    else:
        results = _on_cluster(waiting, scheduler)
    yield from tqdm(results, desc=name, total=len(tasks), initial=len(done), delay=2, unit="block")
