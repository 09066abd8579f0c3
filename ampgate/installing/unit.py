"""The unit file, fitted to the Python that runs this command and to the site's ports."""

import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from ampgate.installing.places import is_hidden, is_open_to_all
from gateway.errors import InputError
from gateway.site.model import SiteFile

_FIRST_FREE_PORT = 1024
_MOST_LINKS = 40
_ELSEWHERE = "Install Ampgate in /opt/ampgate, as docs/service.md shows, and run this command from there."


@dataclass(frozen=True, slots=True)
class Python:
    executable: Path
    homes: tuple[Path, ...]  # its virtual environment, and the installation behind that
    search_path: tuple[Path, ...]  # for packages outside those, as after `pip install --user` or `-e`

    @classmethod
    def running(cls) -> "Python":
        homes = (Path(sys.prefix), Path(sys.base_prefix))
        packages = {
            Path(module.__file__).parent.parent
            for name, module in list(sys.modules.items())
            if "." not in name and hasattr(module, "__path__") and module.__file__
        }
        stated = os.environ.get("PYTHONPATH", "").split(os.pathsep)
        used = (
            Path(entry).absolute()
            for entry in sys.path
            if Path(entry).absolute() in packages or entry in stated
        )
        outside = (path for path in used if path.is_dir() and not any(map(path.is_relative_to, homes)))
        return cls(Path(sys.executable), homes, tuple(dict.fromkeys(outside)))

    @property
    def hidden_folders(self) -> list[Path]:
        """Those that the unit has to show to the service again."""
        links = (path.parent for path in self._links())
        hidden = {folder for folder in (*self.homes, *self.search_path, *links) if is_hidden(folder)}
        hidden |= {folder.resolve() for folder in hidden}
        return sorted(folder for folder in hidden if not hidden & set(folder.parents))

    def check_usable(self) -> None:
        shown = self.hidden_folders
        for path in (*self.homes, *self.search_path, self.executable):
            top = next((folder for folder in shown if path.resolve().is_relative_to(folder)), Path("/"))
            if not is_open_to_all(path, top):
                raise InputError(
                    f"The service has a user of its own, who could not read {path}. "
                    f"Allow that with `chmod -R o+rX`. Or: {_ELSEWHERE}"
                )

    def _links(self) -> Iterator[Path]:
        path = self.executable
        for _ in range(_MOST_LINKS):
            yield path
            if not path.is_symlink():
                return
            path = Path(os.path.normpath(path.parent / path.readlink()))


def unit_text(python: Python, file: SiteFile, earlier: str = "") -> str:
    """`earlier` is the unit of a site file that stays, whose ports must go on working. Raises `InputError`."""
    python.check_usable()
    text = files(__package__).joinpath("ampgate.service").read_text("utf-8")
    text = text.replace("ExecStart=/opt/ampgate/bin/python", f"ExecStart={_word(python.executable)}")
    if python.search_path:
        variable = _word("PYTHONPATH=" + ":".join(map(str, python.search_path)))
        text = text.replace("ExecReload=", f"Environment={variable}\nExecReload=")
    if hidden := python.hidden_folders:
        binds = "".join(f"BindReadOnlyPaths={_word(folder, also_refused=':')}\n" for folder in hidden)
        text = text.replace(
            "ProtectHome=yes\n",
            f"# Of the home folders, only Python and Ampgate show.\nProtectHome=tmpfs\n{binds}",
        )
    ports = (file.ocpp.port, file.http.port, file.ocpp.tls.port if file.ocpp.tls else 0)
    if "CAP_NET_BIND_SERVICE" in earlier or any(0 < port < _FIRST_FREE_PORT for port in ports):
        allowed = "CapabilityBoundingSet=CAP_NET_BIND_SERVICE\nAmbientCapabilities=CAP_NET_BIND_SERVICE\n"
        text = text.replace("CapabilityBoundingSet=\n", allowed)
    return text


def _word(value: Path | str, also_refused: str = "") -> str:
    text = str(value)
    if not text.isprintable() or set(text) & set(f"\"'\\${also_refused}"):
        raise InputError(f"systemd cannot be given the path {text!r}. {_ELSEWHERE}")
    text = text.replace("%", "%%")
    return f'"{text}"' if re.search(r"\s", text) else text
