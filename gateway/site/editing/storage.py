"""Replaces a file so that a crash or a power cut leaves either the old one or the new."""

import os
import shutil
import stat
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path


def is_writable(path: Path) -> bool:
    """A file without write permission counts as read-only for root too."""
    real = path.resolve()
    status = real.stat()
    return (
        stat.S_ISREG(status.st_mode)
        and bool(status.st_mode & (stat.S_IWUSR | stat.S_IWGRP))
        and os.access(real, os.W_OK)
        and os.access(real.parent, os.W_OK)
    )


def write_atomically(path: Path, data: bytes, last_check: Callable[[], None] = lambda: None) -> None:
    """A symlink is followed, and mode and owner are kept. A new file is private.

    Raises `OSError`, or what `last_check` raises just before the rename; then the file is untouched.
    """
    real = path.resolve()
    draft = real.with_name(f".{real.name}.new")
    draft.unlink(missing_ok=True)  # left by a crash
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            if real.exists():
                _copy_owner_and_mode(real, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        last_check()
        draft.replace(real)
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise
    # The rename has happened, so a system that cannot sync a directory is no reason to report a failure.
    with suppress(OSError):
        directory = os.open(real.parent, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)


def _copy_owner_and_mode(source: Path, target: Path) -> None:
    wanted, present = source.stat(), target.stat()
    if (wanted.st_uid, wanted.st_gid) != (present.st_uid, present.st_gid):
        os.chown(target, wanted.st_uid, wanted.st_gid)
    shutil.copystat(source, target)  # with its access control list
