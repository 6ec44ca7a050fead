"""Running jobs in this process or in local workers, so that one's failure spares the others."""

import errno
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass
from typing import Any, Protocol, Self, TypeVar

from eegdecode.config.schema import Compute
from eegdecode.errors import ConfigError, DataError, EegdecodeError, describe_os_error

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_BYTES_PER_WORKER = 3 << 30


class Job(Protocol):
    def run(self) -> None:
        """Leave the result in the store."""


AnyJob = TypeVar("AnyJob", bound=Job)


@dataclass(frozen=True)
class Failure:
    error: EegdecodeError
    traceback: str | None = None
    """Kept for errors that we did not foresee."""

    @property
    def is_bad_input(self) -> bool:
        return isinstance(self.error, ConfigError | DataError)


def attempt(job: Job) -> Failure | None:
    try:
        job.run()
    except (ConfigError, DataError) as error:
        kind = ConfigError if isinstance(error, ConfigError) else DataError
        return Failure(kind(str(error)))
    except EegdecodeError as error:
        return Failure(EegdecodeError(str(error)))
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return Failure(EegdecodeError(describe_os_error(error)))
        return Failure(EegdecodeError(f"{type(error).__name__}: {error}"), traceback.format_exc())
    return None


def default_workers(threads: int) -> int:
    """As many as the cores and the memory allow."""
    import psutil
    from loky import cpu_count  # unlike os.cpu_count, it respects affinity and container limits

    by_memory = psutil.virtual_memory().available // _BYTES_PER_WORKER
    return max(1, min(cpu_count(only_physical_cores=False) // threads, by_memory))


class LocalCompute:
    """Workers start when first needed and live until the block ends, so they import once."""

    def __init__(self, settings: Compute) -> None:
        self._settings = settings
        self._idle: list[Any] = []
        self._busy: dict[Future[Failure | None], tuple[Any, Any]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()

    def stop(self) -> None:
        for worker in (*self._idle, *(worker for worker, _ in self._busy.values())):
            worker.shutdown(kill_workers=True)
        self._idle, self._busy = [], {}

    def workers_for(self, n_jobs: int, *, on_gpu: bool = False) -> int:
        if n_jobs <= 1:
            return 1
        default = 1 if on_gpu else default_workers(self._settings.threads)
        return min(n_jobs, self._settings.workers or default)

    def run(self, jobs: Iterable[AnyJob], workers: int) -> Iterator[tuple[AnyJob, Failure | None]]:
        """Each job as it ends. `jobs` is read only as workers come free."""
        if workers == 1:
            yield from ((job, attempt(job)) for job in jobs)
            return
        for job in jobs:
            worker = self._idle.pop() if self._idle else self._new_worker()
            self._busy[worker.submit(attempt, job)] = worker, job
            if len(self._busy) >= workers:
                yield self._next_to_end()
        while self._busy:
            yield self._next_to_end()

    def _new_worker(self) -> Any:
        from loky import ProcessPoolExecutor

        # One pool per worker: when a pool's process is killed, all of that pool's jobs fail.
        return ProcessPoolExecutor(
            max_workers=1,
            initializer=_start_worker,
            initargs=(os.getpid(), sys.path),
            env=dict.fromkeys(_THREAD_VARIABLES, str(self._settings.threads)),
        )

    def _next_to_end(self) -> tuple[Any, Failure | None]:
        future = wait(self._busy, return_when=FIRST_COMPLETED).done.pop()
        worker, job = self._busy.pop(future)
        try:
            failure = future.result()
        except BrokenExecutor:
            worker.shutdown(kill_workers=True)
            reason = (
                "The worker process died. Unless a crash is reported above, it ran out of memory: "
                "lower compute.workers or trainer.batch_size, and run the command again."
            )
            return job, Failure(EegdecodeError(reason))
        self._idle.append(worker)
        return job, failure


def _start_worker(parent: int, import_path: list[str]) -> None:
    from loky import process_executor

    process_executor._USE_PSUTIL = False  # or it takes a fit's memory for a leak, and restarts
    sys.path[:] = import_path
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C stops
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def _exit_with(parent: int) -> None:
    """An orphan would hold its job's lock and a core after the command was killed."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)
