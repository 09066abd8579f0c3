"""Runs jobs on all cores, and tells how far they are."""

import multiprocessing
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from typing import Any, TypeVar

J = TypeVar("J")
R = TypeVar("R")
Progress = Callable[[float], None]  # takes the share that is done

POLL_S = 0.2
_shares: Any = None  # in a worker: one for each job, shared with the parent


def quietly(share: float) -> None:
    """For callers that show no progress."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(work: Callable[[J, Progress], R], jobs: Sequence[J], on_progress: Progress = quietly) -> list[R]:
    """The results come in the order of the jobs. `work` has to be a module's own function."""
    if len(jobs) < 2 or cores() < 2:
        return [work(job, _part_of(on_progress, index, len(jobs))) for index, job in enumerate(jobs)]
    context = multiprocessing.get_context("spawn")  # a fork would inherit the solver's locks
    shares = context.Array("d", len(jobs), lock=False)
    with ProcessPoolExecutor(min(cores(), len(jobs)), context, _keep, (shares,)) as pool:
        futures = [pool.submit(_run, work, job, index) for index, job in enumerate(jobs)]
        try:
            while wait(futures, POLL_S).not_done:
                on_progress(sum(shares) / len(jobs))
        except BaseException:
            pool.shutdown(cancel_futures=True)
            raise
        return [future.result() for future in futures]


def _part_of(on_progress: Progress, index: int, count: int) -> Progress:
    return lambda share: on_progress((index + share) / count)


def _keep(shares: Any) -> None:
    global _shares
    _shares = shares


def _run(work: Callable[[J, Progress], R], job: J, index: int) -> R:
    result = work(job, lambda share: _shares.__setitem__(index, share))
    _shares[index] = 1.0
    return result
