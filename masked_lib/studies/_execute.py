"""Run a study's tasks on the local cores or on a Dask cluster."""

import logging
import shlex
import sys
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError
from functools import partial
from typing import Any

import joblib
from numpy.typing import NDArray
from tqdm import tqdm

from .._errors import require_count
from .._progress import progress

Task = Callable[[], NDArray]
Results = Iterator[tuple[str, NDArray]]

_POLL_SECONDS = 0.05  # A block takes far longer, so looking this often costs nothing.
_QUIET_SECONDS = 2.0  # After this long without a result, ask whether the cluster has workers.
_RESUME = "A run with out= keeps its finished blocks there, and the same call resumes it."


class Stopped(OSError):
    """A study lost its workers. `reason` is the message without the advice for Python."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.reason} {_RESUME}"


def _perform(label: str, task: Task) -> tuple[str, NDArray]:
    return label, task()


def _on_cores(tasks: Mapping[str, Task], workers: int | None) -> Results:
    pool = joblib.Parallel(workers or -1, return_as="generator_unordered", batch_size=1)
    try:
        yield from pool(joblib.delayed(_perform)(*item) for item in tasks.items())
    except BrokenExecutor as error:
        if error.__cause__ is not None:  # The worker lives, and has said what it could not load.
            raise
        raise Stopped(
            "A worker process was killed. If memory ran out, use fewer workers."
        ) from None


def _on_cluster(tasks: Mapping[str, Task], scheduler: str, idle: Callable[[], None]) -> Results:
    try:
        import dask.config
        import dask.utils
        import distributed
    except ImportError as error:
        raise ImportError(
            'A cluster needs Dask: install this package with its "dask" extra.'
        ) from error

    patience = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    try:
        client = distributed.Client(scheduler, set_as_default=False)
    except OSError:
        raise Stopped(
            f"No scheduler answered at {scheduler}. Check the address, and that it is running."
        ) from None
    try:
        # A partial hides the task from Dask, which would take a tuple for a graph of its own.
        futures = [
            client.submit(partial(_perform, label, task), pure=False)
            for label, task in tasks.items()
        ]
        for future in _as_completed(futures, client, patience, idle):
            yield future.result()
    except distributed.KilledWorker:
        raise Stopped(
            "Several workers died while running one block. Their logs may say why."
        ) from None
    except (CancelledError, distributed.comm.CommClosedError):
        raise Stopped(f"The scheduler at {scheduler} was lost.") from None
    finally:
        _close(client)


def _close(client: Any) -> None:
    """Close a client without the traceback that it logs if it was trying to reconnect."""
    logger = logging.getLogger("distributed.client")
    disabled, logger.disabled = logger.disabled, True
    try:
        client.close()
    finally:
        logger.disabled = disabled


def _as_completed(
    futures: list[Any], client: Any, patience: float, idle: Callable[[], None]
) -> Iterator[Any]:
    """Yield each future as it ends. Call `idle` once whenever the cluster has no workers left.

    Having none is no error, since a cluster that scales on demand starts that way.
    """
    checked, had_workers = time.monotonic(), True
    while futures:
        if ended := {future for future in futures if future.done()}:
            futures = [future for future in futures if future not in ended]
            yield from sorted(ended, key=lambda future: future.status != "finished")
            checked = time.monotonic()
        elif time.monotonic() - checked > _QUIET_SECONDS:
            try:
                has_workers = bool(client.nthreads(callback_timeout=patience))
            except OSError:  # No answer. Dask cancels the futures only if it sees the line close.
                raise CancelledError from None
            if had_workers and not has_workers:
                idle()
            checked, had_workers = time.monotonic(), has_workers
        else:
            time.sleep(_POLL_SECONDS)


def execute(
    tasks: Mapping[str, Task],
    done: Collection[str],
    name: str,
    workers: int | None,
    scheduler: str | None,
) -> Results:
    """Yield the label and result of each task not yet done, as it finishes."""
    if workers is not None:
        require_count("workers", workers)
        if scheduler is not None:
            raise ValueError("Give workers for local cores or scheduler for a cluster, not both.")
    waiting = {label: task for label, task in tasks.items() if label not in done}
    finished = len(done)

    def so_far() -> str:
        return f'"{name}" has finished {finished} of its {len(tasks)} blocks.'

    def idle() -> None:
        tqdm.write(
            f"The cluster has no workers. {so_far()} It goes on when you start one: "
            f"dask worker {shlex.quote(str(scheduler))}\nOr interrupt it. Finished blocks stay in "
            "the output folder, if it has one, and running it again resumes it.",
            file=sys.stderr,
        )

    if scheduler is None:
        results = _on_cores(waiting, workers)
    else:
        results = _on_cluster(waiting, scheduler, idle)
    try:
        with progress(len(tasks), name) as advance:
            advance(finished)
            for result in results:
                yield result
                finished += 1
                advance(1)
    except Stopped as stop:
        raise Stopped(f"{stop.reason} {so_far()}") from None
