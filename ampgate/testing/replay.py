"""Decides a saved control cycle again."""

import json
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from gateway.errors import InputError
from gateway.runtime.saved_cycle import replayed
from gateway.text_files import read_text

MAX_FILE_BYTES = 100_000_000


@dataclass(frozen=True, slots=True)
class Replay:
    """Each by connector, such as "CP1/1"."""

    saved_limits_a: dict[str, int]
    limits_a: dict[str, int]
    reasons: dict[str, str]


def replay_cycle(path: str | PathLike[str]) -> Replay:
    """Of a file from `GET /api/v1/cycle` or `SimulatedSite.save_cycle`. Raises `InputError`."""
    try:
        then, now = replayed(json.loads(read_text(Path(path), max_bytes=MAX_FILE_BYTES).text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON ({error}). Save it again from /api/v1/cycle.") from error
    return Replay(
        {key: limit_a for key, (limit_a, _) in then.items()},
        {key: limit_a for key, (limit_a, _) in now.items()},
        {key: reason for key, (_, reason) in now.items()},
    )
