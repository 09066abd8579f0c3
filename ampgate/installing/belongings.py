"""All that a site file needs in order to work in another folder: the files and the variables that it names."""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ampgate.installing import places
from ampgate.site_file.loading import read_site
from gateway.errors import InputError
from gateway.site.checks.references import named_files
from gateway.site.limits import MAX_FILE_BYTES
from gateway.site.model import SiteFile
from gateway.site.problems import Refusal
from gateway.site.reading.binding import bind
from gateway.site.reading.yaml_tree import parse_tree
from gateway.site.words import is_profile_file
from gateway.text_files import plain_lines, read_text

_FOLDER_FOR_OUTSIDERS = Path("files")


@dataclass(slots=True)
class Belongings:
    file: SiteFile
    contents: dict[Path, bytes] = field(default_factory=dict)  # by their places in the service's folder
    variables: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


class _WatchedEnvironment(Mapping[str, str]):
    def __init__(self) -> None:
        self.used: dict[str, str] = {}

    def __getitem__(self, name: str) -> str:
        return self.used.setdefault(name, os.environ[name])

    def __iter__(self) -> Iterator[str]:
        return iter(os.environ)

    def __len__(self) -> int:
        return len(os.environ)


def belongings_of(site: Path, *, is_installed: bool) -> Belongings:
    """Raises `InputError` or `OSError`.

    The service can write an installed site file, so root fetches nothing that such a one names.
    """
    found, environ = Belongings(_checked(site)), _WatchedEnvironment()
    text = read_text(site, max_bytes=MAX_FILE_BYTES).text
    _bound(text, environ)
    moved = {}
    for name in named_files(found.file):
        path = site.parent / name
        if not path.is_file():
            found.notes.append(f"{name} is missing. The service looks for it as {places.SETTINGS / name}.")
            continue
        if is_profile_file(name):
            for variable in re.findall(
                r"\$\{(\w+)\}", re.sub(r"(?m)(^|\s)#.*", "", read_text(path, max_bytes=MAX_FILE_BYTES).text)
            ):
                environ.get(variable)
        place = _place_for(name, path)
        if is_installed and place not in (None, Path(name)):
            found.notes.append(f"The service may be unable to read {name}. Put it in {places.SETTINGS}.")
        elif place and not is_installed:
            found.contents[place] = path.read_bytes()
            if place != Path(name):
                moved[name] = place.as_posix()
                found.notes.append(
                    f"The service cannot read {name}, so its site file names a copy, {places.SETTINGS / place}. "
                    "When the original changes, as a certificate does, run this command again."
                )
    content = _with_paths(text, found.file, moved, site).encode() if moved else site.read_bytes()
    found.contents[Path(places.SITE.name)], found.variables = content, environ.used
    return found


def _checked(site: Path) -> SiteFile:
    try:
        return read_site(site).site.file
    except InputError as error:
        if "environment variable" not in str(error):
            raise
        raise InputError(
            f"{error}\nsudo drops variables. Keep them with `sudo --preserve-env=NAME,NAME`."
        ) from error


def _bound(text: str, environ: Mapping[str, str]) -> SiteFile:
    root = parse_tree(plain_lines(text))
    assert root is not None
    return bind(root, SiteFile, environ)[0]


def _place_for(name: str, path: Path) -> Path | None:
    """None for a file that the service can read where it is, so that it sees each new version."""
    stated = Path(name)
    if stated.is_absolute():
        if stated.is_relative_to(places.SETTINGS) or (
            not places.is_hidden(path) and places.is_open_to_all(path)
        ):
            return None
    elif ".." not in stated.parts and stated != Path(places.SITE.name):
        return stated
    # Two folders may each hold a cert.pem.
    plain_name = re.sub(r"[^\w.-]", "_", stated.name)
    return _FOLDER_FOR_OUTSIDERS / f"{hashlib.sha256(name.encode()).hexdigest()[:6]}-{plain_name}"


def _with_paths(text: str, file: SiteFile, moved: Mapping[str, str], site: Path) -> str:
    for name, place in moved.items():
        text = re.sub(rf"""(?<=[\s"']){re.escape(name)}(?=[\s"',}}]|$)""", place, text)
    try:
        now_named = named_files(_bound(text, os.environ))
    except Refusal:
        now_named = []
    if set(now_named) != {moved.get(name, name) for name in named_files(file)}:
        stuck = ", ".join(name for name in moved if name in now_named or not now_named)
        raise InputError(
            f"{site}: the service could not read {stuck}. Put it in the site file's folder, "
            "and name it there without a path."
        )
    return text
