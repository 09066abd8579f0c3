"""What the commands share in talking to a person."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TextIO

import typer
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from gateway.errors import InputError
from gateway.text_files import printable

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
DaskAddress = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Compute on this Dask scheduler's workers.")
]
ReportPath = Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write a self-contained report.")]


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {printable(warning)}", file=sys.stderr)


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False))


def print_text(text: str) -> None:
    Console(highlight=False).print(Text(printable(text)))


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """The first row holds the titles, and the first column the names."""
    if rows:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        for index, title in enumerate(rows[0]):
            table.add_column(Text(title), justify="right" if index else "left", overflow="fold")
        for row in rows[1:]:
            table.add_row(*(Text(printable(cell)) for cell in row))
        Console().print(table)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(title, total=1)
        yield lambda share: progress.update(task, completed=share)


def check_writable(*paths: Path | None, inputs: Iterable[Path] = ()) -> None:
    """Before the work, so that none is lost."""
    for path in filter(None, paths):
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path} cannot be written. Name a file in a directory that exists.")
        if path.resolve() in {own.resolve() for own in inputs}:
            raise InputError(f"{path} is also an input, which would be lost. Choose another name.")


@contextmanager
def writing(path: Path) -> Iterator[TextIO]:
    try:
        with path.open("w", encoding="utf-8", newline="") as file:
            yield file
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Check the disk, or choose another name."
        ) from error
