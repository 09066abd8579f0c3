"""The addresses by which others on the network reach this machine. Finding them sends nothing."""

import socket
import sys
from contextlib import suppress
from pathlib import Path

_SIOCGIFADDR = 0x8915
_VIRTUAL_INTERFACES = ("lo", "docker", "br-", "veth", "virbr")


def addresses_for(listening_host: str) -> list[str]:
    """At least one, the likeliest first."""
    if listening_host not in ("0.0.0.0", "::"):
        return [listening_host]
    return _of_interfaces() or [socket.gethostname()]


def in_url(host: str) -> str:
    return f"[{host}]" if ":" in host else host


def _of_interfaces() -> list[str]:
    if sys.platform != "linux":
        return []
    import fcntl

    found, routed = [], _with_default_route()
    with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        names = [name for _, name in socket.if_nameindex() if not name.startswith(_VIRTUAL_INTERFACES)]
        for name in sorted(names, key=lambda name: name not in routed):
            with suppress(OSError):  # it has no address
                answer = fcntl.ioctl(handle, _SIOCGIFADDR, name.encode().ljust(40, b"\0"))
                found.append(socket.inet_ntoa(answer[20:24]))
    return found


def _with_default_route() -> set[str]:
    with suppress(OSError):
        rows = [line.split() for line in Path("/proc/net/route").read_text().splitlines()]
        return {row[0] for row in rows if row[1:2] == ["00000000"]}
    return set()
