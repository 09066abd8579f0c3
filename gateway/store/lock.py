"""Keeps a second gateway out of a data directory."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gateway.errors import StartError


@contextmanager
def sole_use(data_dir: Path) -> Iterator[None]:
    """The lock is on the directory itself, so it works on a full disk, and dies with its process."""
    if sys.platform == "win32" or not data_dir.is_dir():
        yield
        return
    import fcntl

    descriptor = os.open(data_dir, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StartError(
                f"Another gateway is using {data_dir}. Stop it, or choose another --data-dir."
            ) from None
        yield
    finally:
        os.close(descriptor)
