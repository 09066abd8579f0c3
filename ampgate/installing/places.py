"""Where the service keeps things, and what it can see of the rest. The unit file names the same places."""

import stat
from pathlib import Path

USER = "ampgate"
UNIT = Path("/etc/systemd/system/ampgate.service")
SETTINGS = Path("/etc/ampgate")
SITE = SETTINGS / "site.yaml"
DIGESTS = SETTINGS / ".installed.json"  # tells a file that we put there from one that was changed since
DATA = Path("/var/lib/ampgate")
# systemd reads it as root, so it must not be in a folder where the service could replace it.
VARIABLES = Path("/etc/ampgate.env")
EARLIER_VARIABLES = SETTINGS / "environment"

_HIDDEN = tuple(
    map(Path, ("/home", "/root", "/run/user", "/tmp", "/var/tmp"))
)  # by ProtectHome and PrivateTmp


def under(root: Path, place: Path) -> Path:
    return root / place.relative_to("/")


def is_hidden(path: Path) -> bool:
    return any(own.is_relative_to(folder) for own in (path, path.resolve()) for folder in _HIDDEN)


def is_open_to_all(path: Path, top: Path = Path("/")) -> bool:
    """Whether any user who gets as far as `top` can read it."""
    path, top = path.resolve(), top.resolve()
    folders = [folder for folder in (path, *path.parents) if folder.is_dir() and folder.is_relative_to(top)]
    return bool(path.stat().st_mode & stat.S_IROTH) and all(
        own.stat().st_mode & stat.S_IXOTH for own in folders
    )
