"""Gives each delivery a thread of its own, which neither the event loop nor the process's exit waits for."""

import asyncio
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError, ThreadPoolExecutor, wait
from contextlib import suppress

from drivers.notify.failures import failure_in
from gateway.ports.messenger import Failure, Message, Trouble

GIVE_UP_S = 60.0  # of real time. Sockets time out sooner, unless the other end keeps trickling
MOST_THREADS_A_URL = 3  # one that was given up on cannot be ended
MOST_THREADS = 100
PACE_S = 0.02
PACED_TURNS = 50


class ThreadedMessenger:
    def __init__(self) -> None:
        self._threads: dict[threading.Thread, str] = {}  # with the URL of each
        self._pacer = ThreadPoolExecutor(1, "notify-pace")

    async def send(self, url: str, message: Message) -> Failure | None:
        def work() -> Failure | None:
            from drivers.notify.services import send

            return send(url, message)

        return await self._on_own_thread(url, work)

    async def call(self, url: str) -> Failure | None:
        def work() -> Failure | None:
            from drivers.notify.web_call import get

            return get(url)

        return await self._on_own_thread(url, work)

    def close(self) -> None:
        self._pacer.shutdown(wait=False, cancel_futures=True)

    async def _on_own_thread(self, url: str, work: Callable[[], Failure | None]) -> Failure | None:
        self._threads = {thread: own for thread, own in self._threads.items() if thread.is_alive()}
        if Counter(self._threads.values())[url] >= MOST_THREADS_A_URL or len(self._threads) >= MOST_THREADS:
            return Failure(Trouble.NO_ANSWER)
        outcome: Future[Failure | None] = Future()

        def settle(failure: Failure | None) -> None:
            with suppress(InvalidStateError):  # too late, or nobody waits any more
                outcome.set_result(failure)

        def run() -> None:
            try:
                settle(work())
            except Exception as error:
                settle(failure_in(str(error)))

        thread = threading.Thread(target=run, name="notify", daemon=True)
        # Not the loop's timer: on a clock that jumps it would fire at once, and the message would go twice.
        patience = threading.Timer(GIVE_UP_S, settle, [Failure(Trouble.NO_ANSWER)])
        patience.daemon = True
        try:
            patience.start()
            thread.start()
            self._threads[thread] = url
            await self._keep_pace(outcome)
            return outcome.result() if outcome.done() else await asyncio.wrap_future(outcome)
        except RuntimeError:  # the machine has no thread to spare
            return Failure(Trouble.NO_CONNECTION)
        finally:
            patience.cancel()
            outcome.cancel()

    async def _keep_pace(self, outcome: Future[Failure | None]) -> None:
        """A loop whose clock jumps runs this wait inline. Hours would else pass there during a quick delivery."""
        for _ in range(PACED_TURNS):
            await asyncio.sleep(PACE_S)
            if (await asyncio.get_running_loop().run_in_executor(self._pacer, wait, [outcome], PACE_S)).done:
                return
