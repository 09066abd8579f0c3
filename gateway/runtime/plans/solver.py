"""Solves in another process, so that no solver can delay a cycle or take the gateway down with it."""

import asyncio
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from gateway.planning.problem import NoPlan

T = TypeVar("T")

START_S = 20.0  # for a new process to import the solver, on a small box
WORKER = "gateway.runtime.plans.solver_process"


class Solver:
    """One job at a time. The process is started on demand, and again after it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._turn = threading.Lock()
        self._queue = asyncio.Lock()

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    async def solve(self, time_limit_s: float, work: Callable[..., T], *arguments: Any) -> T:
        """`work` has to be a module's own function. Raises `NoPlan`."""
        async with self._queue:
            result: T = await asyncio.to_thread(self._ask, time_limit_s, (work, arguments))
            return result

    def close(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()
            process.wait()
            for pipe in (process.stdin, process.stdout):
                with suppress(OSError):
                    assert pipe
                    pipe.close()

    def _ask(self, time_limit_s: float, job: object) -> Any:
        with self._turn:
            try:
                if (process := self._process) is None:
                    process = self._process = _started()
                    _exchange(process, START_S, None)
                is_solved, result = _exchange(process, time_limit_s, job)
            except (OSError, ValueError, EOFError, pickle.UnpicklingError) as error:
                self.close()
                raise NoPlan(
                    str(error) if isinstance(error, TimeoutError) else "the solver's process has ended"
                ) from error
        if not is_solved:
            raise NoPlan(result)
        return result


def _started() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-m", WORKER],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
    )


def _exchange(process: "subprocess.Popen[bytes]", time_limit_s: float, job: object) -> Any:
    assert process.stdin and process.stdout
    is_late = threading.Event()

    def end_it() -> None:
        is_late.set()
        process.kill()

    (watchdog := threading.Timer(time_limit_s, end_it)).start()
    try:
        if job is not None:
            pickle.dump(job, process.stdin)
            process.stdin.flush()
        return pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        if is_late.is_set():
            raise TimeoutError(f"the solver took more than {time_limit_s:g} s") from None
        raise
    finally:
        watchdog.cancel()
