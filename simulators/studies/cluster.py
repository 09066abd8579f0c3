"""A Dask cluster in place of the local cores. The only module that touches Dask."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from gateway.errors import InputError, StartError

CONNECT_S = 15
_client: ContextVar[Any] = ContextVar("client", default=None)


@contextmanager
def on_cluster(address: str | None) -> Iterator[None]:
    """Within it, `parallel` sends its jobs to that scheduler. Raises `InputError` or `StartError`."""
    if address is None:
        yield
        return
    try:
        import distributed
    except ImportError:
        raise InputError("--dask needs Dask. Install it with: pip install distributed") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except ValueError as error:
        raise InputError(
            f"--dask: {error}. Give the scheduler's address, like tcp://10.0.0.5:8786."
        ) from None
    except OSError as error:
        raise StartError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_S)
        except TimeoutError as error:
            raise StartError(
                f"The Dask scheduler has no worker. Start one with `dask worker {address}`."
            ) from error
        token = _client.set(client)
        try:
            yield
        finally:
            _client.reset(token)


def cluster_executor() -> tuple[Executor, int] | None:
    """With the number of its threads. None outside `on_cluster`."""
    client = _client.get()
    return (client.get_executor(pure=False), sum(client.nthreads().values())) if client else None


def sent_to_all(shared: object) -> object:
    """A handle that each worker resolves to its own copy."""
    return _client.get().scatter([shared], broadcast=True, hash=False)[0]
