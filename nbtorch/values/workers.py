"""How many cores may be used, and sharing Python's own work among them. No torch here."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from itertools import chain, islice
from typing import Any, TypeVar

from nbtorch.values.arrays import loaded_torch

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

# Each holds its own copy of the libraries, and of the file that it reads.
_MOST_WORKERS = 8
# Enough to hide the cost of sending them, and few enough for progress to be seen.
_JOBS_IN_A_BATCH = 4
# For each worker: enough that none waits, and few enough that outcomes do not pile up.
_BATCHES_AHEAD = 3
_SAFE_PATH = "PYTHONSAFEPATH"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def thread_count() -> int:
    """torch's number of threads if it is loaded; or else OMP_NUM_THREADS; or else the cores."""
    if torch := loaded_torch():
        return int(torch.get_num_threads())
    asked = os.environ.get("OMP_NUM_THREADS", "")
    count = int(asked) if asked.isdigit() else os.cpu_count()
    return count or 1


def worker_count() -> int:
    """How many worker processes may be started."""
    import multiprocessing

    import loky

    if multiprocessing.current_process().daemon:
        # It may have no children.
        return 1
    return min(thread_count(), int(loky.cpu_count()), _MOST_WORKERS)


def in_order(
    work: Callable[[Job], Outcome], jobs: Iterable[Job], workers: int
) -> Generator[Outcome, None, None]:
    """`map(work, jobs)` in other processes, which inherit no context variables.

    If a worker cannot start or is killed, this process does what is left.
    """
    unsent = iter(jobs)
    unfinished: deque[list[Job]] = deque()
    if workers > 1:
        with suppress(BrokenExecutor):
            yield from _by_workers(work, unsent, unfinished, workers)
    yield from map(work, chain(*unfinished, unsent))


def _by_workers(
    work: Callable[[Job], Outcome],
    unsent: Iterator[Job],
    unfinished: deque[list[Job]],
    workers: int,
) -> Iterator[Outcome]:
    """The outcomes in order. `unfinished` always holds the batches that were sent and not done."""
    # Unlike multiprocessing, loky neither forks nor runs the caller's script again.
    import loky

    with _starting():
        pool = loky.ProcessPoolExecutor(
            workers, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
        )
    futures: deque[Any] = deque()
    try:
        while batch := list(islice(unsent, _JOBS_IN_A_BATCH)):
            unfinished.append(batch)
            with _starting():
                futures.append(pool.submit(_work_on_batch, work, batch))
            if len(futures) >= _BATCHES_AHEAD * workers:
                yield from _oldest(futures, unfinished)
        while futures:
            yield from _oldest(futures, unfinished)
    finally:
        pool.shutdown(kill_workers=bool(futures))


@contextmanager
def _starting() -> Iterator[None]:
    """Meanwhile processes may be started, which must import no module from the user's folder."""
    was_unset = not os.environ.get(_SAFE_PATH)
    if was_unset:
        os.environ[_SAFE_PATH] = "1"
    try:
        yield
    except (OSError, NotImplementedError) as error:
        # Some systems give no semaphores, or no more processes.
        raise BrokenExecutor from error
    finally:
        if was_unset:
            os.environ.pop(_SAFE_PATH, None)


def _oldest(futures: deque[Any], unfinished: deque[list[Job]]) -> list[Any]:
    """Wait for the oldest batch. If its worker dies, it stays among the unfinished."""
    outcomes = futures[0].result()
    futures.popleft()
    unfinished.popleft()
    return outcomes


def _work_on_batch(work: Callable[[Job], Outcome], batch: list[Job]) -> list[Outcome]:
    return [work(job) for job in batch]


def _serve(parent_id: int) -> None:
    """The parent hears Ctrl-C too, and ends the workers. If it is killed, they end themselves."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_the_parent() -> None:
        while os.getppid() == parent_id:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=end_with_the_parent, daemon=True).start()
