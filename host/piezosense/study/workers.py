"""Where a study's folds run: this computer's cores, or a Dask cluster. Both go through joblib."""

import logging
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from importlib import metadata
from typing import Any

from piezosense.errors import InputError, PiezosenseError
from piezosense.learning.examples import Examples

CONNECT_S = 10
WAIT_FOR_WORKERS_S = 60
_RESUME = "Run the study again: it carries on from where it stopped."


@contextmanager
def running_on(jobs: int | None, scheduler: str | None) -> Iterator[None]:
    """Inside it, `joblib.Parallel` runs on the cluster at `scheduler`, or on `jobs` processes."""
    from joblib import parallel_config

    if scheduler:
        with _client(scheduler) as client, parallel_config("dask", n_jobs=-1, client=client):
            yield
        return
    try:
        with parallel_config("loky", n_jobs=jobs or -1):
            yield
    except BrokenExecutor as error:
        raise PiezosenseError(
            f"A worker was killed, perhaps for want of memory. Lower --jobs. {_RESUME}"
        ) from error


@contextmanager
def _client(address: str) -> Iterator[Any]:
    try:
        from dask.sizeof import sizeof
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise InputError(
            "--scheduler needs Dask, which is not installed. "
            'Install it with: pip install "piezosense[cluster]"'
        ) from error

    # joblib sends a large argument once, rather than with each fold, if Dask can tell its size.
    sizeof.register(Examples, lambda examples: examples.values.nbytes)
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
            "or correct --scheduler."
        ) from error
    with _without_dask_log(), client:
        try:
            _check_workers(client, address)
            yield client
        except Exception as error:
            # A lost scheduler shows as many kinds of error, so the client is asked instead.
            if client.status == "running" and not isinstance(error, CancelledError | KilledWorker):
                raise
            raise PiezosenseError(f"The cluster at {address} lost its work. {_RESUME}") from error


@contextmanager
def _without_dask_log() -> Iterator[None]:
    # Dask logs tracebacks for a lost connection, which is reported in one line here.
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        log.setLevel(level)


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WAIT_FOR_WORKERS_S)
    except TimeoutError as error:
        raise PiezosenseError(
            f"The cluster has no workers. Start some with `dask worker {address}`."
        ) from error
    ours = metadata.version("piezosense")
    for worker, theirs in client.run(metadata.version, "piezosense", on_error="return").items():
        if theirs != ours:
            raise PiezosenseError(
                f"The worker at {worker} does not have piezosense {ours}. Install it there."
            )
