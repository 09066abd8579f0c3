"""Tells our YAML files apart, so that one given to the wrong command is not picked apart key by key."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from gateway.errors import InputError
from gateway.site.problems import Refusal
from gateway.site.reading.yaml_tree import Table, parse_tree
from gateway.text_files import printable, read_text

LARGEST_READ_AGAIN_BYTES = 1 << 16  # a huge file must not take twice as long to refuse


@dataclass(frozen=True, slots=True)
class FileKind:
    name: str
    command: str
    telling_keys: frozenset[str]  # at the top level


SITE = FileKind("a site file", "check", frozenset({"circuits", "chargers"}))
POOL = FileKind("a pool file", "pool --check", frozenset({"members"}))
KINDS = (
    SITE,
    POOL,
    FileKind("a scenario of a pool", "flex", frozenset({"households", "sites"})),
    FileKind("a scenario", "simulate", frozenset({"sessions", "fuses_a"})),
    FileKind("a scenario for the lab", "bench", frozenset({"real_limit_a"})),
)


@contextmanager
def expecting(wanted: FileKind, path: Path) -> Iterator[None]:
    """If the file is refused and is of another kind, the error says only that."""
    try:
        yield
    except InputError:
        keys = _top_level_keys(path)
        found = next((kind for kind in (wanted, *KINDS) if keys & kind.telling_keys), wanted)
        if found is wanted:
            raise
        name = printable(str(path))
        raise InputError(
            f"{name} is {found.name}, not {wanted.name}. Use `ampgate {found.command} {name}`."
        ) from None


def _top_level_keys(path: Path) -> set[str]:
    with suppress(InputError, Refusal):
        root = (
            parse_tree(read_text(path, max_bytes=LARGEST_READ_AGAIN_BYTES).text) if path.is_file() else None
        )
        if isinstance(root, Table):
            return {key.text.lower() for key, _ in root.pairs}
    return set()
