"""Reads a site file: text, YAML tree, model, checks, electrical tree, warnings."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

from gateway.errors import InputError
from gateway.site.checks.references import Catalog, reference_problems
from gateway.site.checks.warnings import site_warnings
from gateway.site.checks.whole_file import file_problems, site_problems
from gateway.site.limits import MAX_FILE_BYTES
from gateway.site.model import SiteFile
from gateway.site.problems import MAX_LISTED, Origins, Problem, Refusal, RefusedFile
from gateway.site.reading.binding import Model, bind
from gateway.site.reading.yaml_tree import parse_tree
from gateway.site.topology import Site, Source, build_site
from gateway.text_files import check_size, decode_text, plain_lines, printable, read_bytes, read_text


@dataclass(frozen=True, slots=True)
class LoadedSite:
    site: Site
    warnings: list[str]  # each names its file and line


def load_site(
    path: Path, catalog: Catalog, environ: Mapping[str, str] = os.environ, data: bytes | None = None
) -> LoadedSite:
    """Read the site file at `path`, or `data` as if it stood there. Raises InputError, with one problem a line."""
    data = read_bytes(path, max_bytes=MAX_FILE_BYTES) if data is None else data
    check_size(len(data), str(path), max_bytes=MAX_FILE_BYTES)
    decoded = decode_text(data, str(path))
    loaded = parse_site(decoded.text, str(path), catalog, environ, path.parent)
    return LoadedSite(replace(loaded.site, source=Source(path, data)), [*decoded.warnings, *loaded.warnings])


def parse_site(
    text: str,
    source: str,
    catalog: Catalog,
    environ: Mapping[str, str] = os.environ,
    directory: Path = Path(),
) -> LoadedSite:
    """Like `load_site`, for text that messages are to call `source`."""
    source = printable(source)
    check_size(len(text), source, max_bytes=MAX_FILE_BYTES)
    try:
        root = parse_tree(plain_lines(text))
        if root is None:
            raise Refusal(Problem(1, "the file is empty. A site needs at least `circuits` and `chargers`."))
        file, origins = bind(root, SiteFile, environ)
        _refuse_any(
            chain(reference_problems(file, origins, catalog, directory), file_problems(file, origins))
        )
        site = build_site(file, directory)
        _refuse_any(site_problems(site, origins))
    except Refusal as refusal:
        raise RefusedFile(refusal.located(source), refusal.problems) from None
    return LoadedSite(site, [warning.located(source) for warning in site_warnings(site, origins)])


def load_document(
    path: Path, model: type[Model], check: Callable[[Model, Origins], Iterator[Problem]] | None = None
) -> Model:
    """Read another YAML file, such as a profile, with the same leniency and the same kind of errors."""
    try:
        root = parse_tree(read_text(path, max_bytes=MAX_FILE_BYTES).text)
        if root is None:
            raise Refusal(Problem(1, "the file is empty. Check that it is the right one."))
        document, origins = bind(root, model, os.environ)
        if check:
            _refuse_any(check(document, origins))
        return document
    except Refusal as refusal:
        raise InputError(refusal.located(printable(str(path)))) from None


def _refuse_any(problems: Iterator[Problem]) -> None:
    # Enough to fill the list; the rest would only cost time.
    if found := list(islice(problems, 2 * MAX_LISTED)):
        raise Refusal(*found)
