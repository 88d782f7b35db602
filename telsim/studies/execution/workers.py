"""Where jobs run: in this process, in one process for each core, or on a Dask cluster."""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from multiprocessing import resource_tracker
from typing import Any

import loky

from telsim.cores import collect_rarely, worker_count
from telsim.errors import InputError
from telsim.studies.execution.cluster import (
    SAME_EVERYWHERE,
    Cluster,
    check_environment,
    environment,
)
from telsim.studies.execution.notes import collected
from telsim.studies.execution.store import Record
from telsim.user_code import pickled

# Less work than this is over before new processes would have started.
WORTH_A_POOL = 4.0
# How often a worker checks that its study has not been killed.
WATCH_SECONDS = 0.5
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_DISCONNECTED = ("CancelledError", "CommClosedError", "ClosedClientError")
_RESUMES = "it resumes from the runs that were stored"


@dataclass(frozen=True, eq=False)
class Job:
    """A call that gives one record for each key, or for a lone key the record itself."""

    keys: Sequence[str]
    function: Callable[..., Record | list[Record]]
    arguments: tuple[Any, ...]
    seconds: float

    def do(self) -> list[Record]:
        with collected(shown=False) as notes:
            answer = self.function(*self.arguments)
        records = answer if isinstance(answer, list) else [answer]
        return [{"value": record, "notes": notes} for record in records]


class Workers(ExitStack):
    """Leaving the `with` block stops whatever is still running."""

    def __init__(self, count: int | None = None, cluster: str | None = None) -> None:
        super().__init__()
        self.slots = worker_count(count)
        if count and cluster:
            raise InputError("a cluster brings its own workers; give workers or cluster, not both")
        self._insisted = count is not None
        self._executor: Executor | None = None
        self._cluster = self.enter_context(Cluster(cluster)) if cluster else None
        if self._cluster:
            try:
                with self._explained():
                    self._executor, self.slots = self._cluster.connect()
            except BaseException:
                self.close()
                raise

    def finished(self, jobs: Sequence[Job]) -> Iterator[tuple[Job, list[Record]] | None]:
        """Each job as it ends, and None for each second in which none does."""
        jobs = sorted(jobs, key=lambda job: -job.seconds)
        if len(jobs) > 1 or (jobs and self._insisted):
            self.prepare_for(sum(job.seconds for job in jobs))
        if not self._executor:
            yield from ((job, job.do()) for job in jobs)
            return
        expected = environment() if self._cluster else None
        with self._explained():
            running = {self._executor.submit(_do, _packed(job), expected): job for job in jobs}
        while running:
            done, _ = wait(running, 1.0, FIRST_COMPLETED)
            # Good results first, so that they are stored before a failure ends the study.
            for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
                with self._explained():
                    records = future.result()
                yield running.pop(future), records
            if not done:
                self._check_scheduler()
                yield None

    def prepare_for(self, seconds: float) -> None:
        """Start the processes now, if that much work is worth them."""
        if self._executor or self.slots == 1 or not (seconds > WORTH_A_POOL or self._insisted):
            return
        self._executor = pool = loky.ProcessPoolExecutor(
            self.slots, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        self.callback(pool.shutdown, kill_workers=True)
        with _interrupts_held():
            pool.submit(int)

    def _check_scheduler(self, cause: BaseException | None = None) -> None:
        if self._cluster and (self._cluster.lost or cause):
            raise InputError(
                f"the Dask scheduler at {self._cluster.address} has stopped answering. Start it "
                f"and run the study again; {_RESUMES}"
            ) from cause

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn a failure of the workers themselves into a message."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            kind = type(error).__name__
            if kind in ("TerminatedWorkerError", "KilledWorker"):
                raise InputError(
                    "a worker was killed, perhaps for want of memory. Run the study again, with "
                    f"fewer workers if memory is short; {_RESUMES}"
                ) from error
            self._check_scheduler(error if kind.endswith(_DISCONNECTED) else None)
            if self._cluster and (isinstance(error, ImportError) or "deserializ" in str(error)):
                raise InputError(f"the cluster cannot load the work; {SAME_EVERYWHERE}") from error
            raise


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Processes started inside never hear Ctrl-C, so only the study itself answers it."""
    if os.name != "posix":
        yield
        return
    resource_tracker.ensure_running()  # Starting it later would let the signal through again.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # loky takes 300 MB of growth for a leak, and would restart the worker with a warning.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    collect_rarely()
    _end_with(parent)


def _end_with(parent: int) -> None:
    """A killed study cannot stop its workers, so each stops itself."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(WATCH_SECONDS)
        os._exit(1)

    # On Windows an orphan keeps its parent's number, and the parent may be a launcher.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _do(packed: bytes, expected: tuple[str, str] | None) -> list[Record]:
    if expected:  # This worker may have joined the cluster after the others were checked.
        check_environment(expected, environment())
    job: Job = pickle.loads(packed)
    return job.do()


def _packed(job: Job) -> bytes:
    try:
        return pickled(job)
    except Exception as error:  # Any of the user's objects may object in its own way.
        raise InputError(
            f"a policy cannot be sent to a worker ({error}); run with one worker, or keep "
            "open files and the like out of its globals"
        ) from error
