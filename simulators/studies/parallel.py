"""Runs jobs on all cores, or on a cluster, and tells how far they are."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, as_completed, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from simulators.studies.cluster import cluster_executor, sent_to_all

J = TypeVar("J")
R = TypeVar("R")
Progress = Callable[[float], None]  # takes the share that is done

POLL_S = 0.2
_kept: Any = None  # in a worker: what it was started with


def quietly(share: float) -> None:
    """For callers that show no progress."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(work: Callable[[J, Progress], R], jobs: Sequence[J], on_progress: Progress = quietly) -> list[R]:
    """The results come in the order of the jobs. `work` has to be a module's own function."""
    if cluster := cluster_executor():
        sent = [cluster[0].submit(work, job, quietly) for job in jobs]
        for done, _ in enumerate(as_completed(sent), 1):
            on_progress(done / len(jobs))
        return [future.result() for future in sent]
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


class Workers:
    """Each holds a copy of something large, which every job gets as its first argument."""

    def __init__(self, submit: Callable[..., Future[Any]], count: int) -> None:
        self._submit = submit
        self._count = count

    def run(self, jobs: Sequence[tuple[Any, ...]], goes_on: Callable[[], bool] = lambda: True) -> list[Any]:
        """A job is a module's own function with its further arguments. None begins once `goes_on` says no."""
        futures, running = list[Future[Any]](), set[Future[Any]]()
        for job in jobs:
            if len(running) >= 2 * self._count:
                running = wait(running, return_when=FIRST_COMPLETED).not_done
            if not goes_on():
                break
            futures.append(self._submit(*job))
            running.add(futures[-1])
        return [future.result() for future in futures]


@contextmanager
def workers_for(shared: object) -> Iterator[Workers]:
    if cluster := cluster_executor():
        executor, handle = cluster[0], sent_to_all(shared)
        yield Workers(lambda work, *arguments: executor.submit(work, handle, *arguments), cluster[1])
        return
    with ProcessPoolExecutor(cores(), multiprocessing.get_context("spawn"), _keep, (shared,)) as pool:
        yield Workers(lambda *job: pool.submit(_run_with_kept, *job), cores())


def _run_with_kept(work: Callable[..., R], *arguments: Any) -> R:
    return work(_kept, *arguments)


def _part_of(on_progress: Progress, index: int, count: int) -> Progress:
    return lambda share: on_progress((index + share) / count)


def _keep(shared: Any) -> None:
    global _kept
    _kept = shared


def _run(work: Callable[[J, Progress], R], job: J, index: int) -> R:
    """The worker keeps the share that is done of each job, in memory that the parent sees too."""
    result = work(job, lambda share: _kept.__setitem__(index, share))
    _kept[index] = 1.0
    return result
