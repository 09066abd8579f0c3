"""The machine's side of an installation: whether it can be done now, and the commands."""

import os
import shlex
import subprocess
from pathlib import Path

from ampgate.installing import places
from gateway.errors import StartError
from gateway.store.lock import sole_use

COMMAND_LIMIT_S = 180  # systemd itself gives up on a start after 90 s
_SYSTEM_PATH = "/usr/sbin:/usr/bin:/sbin:/bin"  # after a plain `su`, PATH lacks useradd


def check_machine() -> None:
    if not Path("/run/systemd/system").is_dir():
        raise StartError("This machine does not run systemd. With --root DIR, only the files are written.")
    if os.geteuid() != 0:
        raise StartError("Installing a service needs root. Put sudo in front, or look first with --dry-run.")


def running_by_hand(data_dir: Path, root: Path) -> str | None:
    """What to do about it, if so. The service itself may go on running."""
    try:
        if data_dir.resolve() != places.under(root, places.DATA).resolve():
            with sole_use(data_dir):
                pass
    except StartError:
        return (
            f"A gateway is still running on {data_dir}. Stop it with Ctrl-C, and then install the service. "
            "Cars go on charging meanwhile."
        )
    return None


def run_command(command: list[str]) -> None:
    try:
        subprocess.run(command, check=True, timeout=COMMAND_LIMIT_S, env={**os.environ, "PATH": _SYSTEM_PATH})
    except (OSError, subprocess.SubprocessError) as error:
        raise StartError(
            f"`{shlex.join(command)}` failed: {error} Nothing is lost. If the service did not start, "
            "`journalctl -u ampgate -n 30` says why. Mend that, and run this command again."
        ) from error
