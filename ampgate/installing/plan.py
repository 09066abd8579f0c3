"""Works out what an installation has to do. What the service has changed since an earlier one is kept."""

import hashlib
import json
import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ampgate.installing import places
from ampgate.installing.belongings import belongings_of
from ampgate.installing.copying import copy_data, make_folder, write_file
from ampgate.installing.unit import Python, unit_text
from ampgate.installing.variables import read_variables, with_variables
from gateway.errors import InputError
from gateway.store.database import FILE_NAME
from gateway.web import token


class Step(NamedTuple):
    words: str
    take: Callable[[], None]


class Plan:
    def __init__(self, site: Path, data_dir: Path, root: Path, python: Python) -> None:
        """Changes no file. Raises `InputError` or `OSError`."""
        self.steps: list[Step] = []
        self.notes: list[str] = []
        self._at = partial(places.under, root)
        self._keeps_site = False
        earlier_variables = self._earlier_variables()
        for name, value in read_variables(earlier_variables).items():
            os.environ.setdefault(name, value)  # a later run needs none of them set
        belongings = belongings_of(site, is_installed=site.resolve() == self._at(places.SITE).resolve())
        self.notes += belongings.notes
        self._plan_data(data_dir, site)
        self._plan_settings(belongings.contents)
        self._plan_variables(earlier_variables, belongings.variables, data_dir)
        unit = self._at(places.UNIT)
        earlier_unit = unit.read_text(errors="replace") if self._keeps_site and unit.is_file() else ""
        self._plan_unit(unit_text(python, belongings.file, earlier_unit))
        self.commands = self._commands()

    def _plan_data(self, source: Path, site: Path) -> None:
        own = self._at(places.DATA)
        has_data = any((source / name).exists() for name in (FILE_NAME, token.FILE_NAME))
        if (own / FILE_NAME).exists():
            if has_data and source.resolve() != own.resolve():
                self.notes.append(
                    f"The service keeps the data that it has in {own}. Nothing is copied from {source}. "
                    f"To use that instead, stop the service, move {own} away, and run this command again."
                )
        elif has_data and source.resolve() != own.resolve():
            words = f"Copy the database, with its tags, accounts and QR codes, and the token from {source} to {own}"
            self.steps.append(Step(words, partial(copy_data, source, own, site)))
        else:
            self.steps.append(Step(f"Make {own}", partial(make_folder, own, 0o700)))
            self.notes.append(
                f"There is no database in {source}, so the service starts with a new one. "
                "If the site has run before, name its data with --data-dir."
            )

    def _plan_settings(self, contents: dict[Path, bytes]) -> None:
        folder, before = self._at(places.SETTINGS), self._earlier_digests()
        if not folder.is_dir():
            self.steps.append(Step(f"Make {folder}", partial(make_folder, folder, 0o700)))
        digests = dict(before)
        for name, content in contents.items():
            path = folder / name
            # The service owns the folder, so a link there must not lead root elsewhere.
            if not path.parent.resolve().is_relative_to(folder.resolve()):
                raise InputError(f"{path.parent} is a link that leads out of {folder}. Remove it.")
            present = path.read_bytes() if path.exists() else None
            if present == content:
                continue
            if present is not None and _digest(present) != before.get(str(name)):
                self.notes.append(
                    f"{path} is kept, because it was changed there, as by the settings pages. "
                    "To replace it, move it away and run this command again."
                )
                self._keeps_site |= path == self._at(places.SITE)
                continue
            if present is not None and name == Path(places.SITE.name):
                self._plan_file(
                    path.with_name(f"{path.name}.bak"), present, 0o600, ", a copy of the earlier one"
                )
            digests[str(name)] = _digest(content)
            self._plan_file(path, content, 0o600)
        if digests != before:
            self._plan_file(self._at(places.DIGESTS), json.dumps(digests, indent=1).encode(), 0o600)

    def _plan_variables(self, text: str, needed: dict[str, str], data_dir: Path) -> None:
        path, present = self._at(places.VARIABLES), read_variables(text)
        has_run = (self._at(places.DATA) / FILE_NAME).exists()
        if stated := os.environ.get(token.VARIABLE, "").strip():
            if not (has_run and (self._at(places.DATA) / token.FILE_NAME).exists()):
                needed = needed | {token.VARIABLE: stated}
        elif not has_run and (data_dir / FILE_NAME).exists() and not (data_dir / token.FILE_NAME).exists():
            self.notes.append(
                f"The site ran with {token.VARIABLE}, which is not set now, so the service makes a new token. "
                f"To keep the old one, add it to {path}."
            )
        for name in sorted(name for name in needed.keys() & present.keys() if needed[name] != present[name]):
            self.notes.append(f"{name} keeps the value that it has in {path}. To change it, edit that file.")
        added = {name: value for name, value in needed.items() if name not in present}
        content = with_variables(text, added).encode(errors="surrogateescape")
        self._plan_file(path, content, 0o600, f", with {', '.join(added)}" if added else "")
        if text and not path.exists():
            earlier = self._at(places.EARLIER_VARIABLES)
            self.steps.append(Step(f"Remove {earlier}, whose lines are now in {path}", earlier.unlink))

    def _plan_unit(self, text: str) -> None:
        path = self._at(places.UNIT)
        if path.is_file() and (present := path.read_bytes()) != text.encode():
            self._plan_file(
                path.with_name(f"{path.name}.bak"), present, 0o600, ", a copy of the earlier unit"
            )
        self._plan_file(path, text.encode(), 0o644)

    def _plan_file(self, path: Path, content: bytes, mode: int, detail: str = "") -> None:
        if not path.exists() or path.read_bytes() != content:
            self.steps.append(Step(f"Write {path}{detail}", partial(write_file, path, content, mode)))

    def _commands(self) -> list[list[str]]:
        user, name, commands = places.USER, places.UNIT.name, []
        if not self._lists_user("/etc/passwd"):
            if self._at(
                places.UNIT
            ).exists():  # an earlier unit has a passing user of that name while it runs
                commands.append(["systemctl", "stop", name])
            group = ["--gid", user] if self._lists_user("/etc/group") else ["--user-group"]
            home = ["--no-create-home", "--home-dir", str(places.DATA), "--shell", "/usr/sbin/nologin"]
            commands.append(["useradd", "--system", *group, *home, user])
        return [
            *commands,
            ["chown", "-hR", f"{user}:", str(places.SETTINGS), str(places.DATA)],
            ["systemctl", "daemon-reload"],
            ["systemctl", "enable", name],
            ["systemctl", "restart", name],
        ]

    def _lists_user(self, table: str) -> bool:
        path = self._at(Path(table))
        return path.is_file() and bool(re.search(rf"(?m)^{places.USER}:", path.read_text(errors="replace")))

    def _earlier_variables(self) -> str:
        for path in map(self._at, (places.VARIABLES, places.EARLIER_VARIABLES)):
            if path.is_file():
                return path.read_text("utf-8", "surrogateescape")
        return ""

    def _earlier_digests(self) -> dict[str, str]:
        try:
            return dict(json.loads(self._at(places.DIGESTS).read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            return {}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
