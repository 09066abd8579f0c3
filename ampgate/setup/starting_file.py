"""The site file that the set-up starts from."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ampgate.running.wiring import listen
from ampgate.site_file.loading import read_site
from gateway.errors import InputError
from gateway.site.editing import exchange
from gateway.site.editing.storage import is_writable, write_atomically
from gateway.site.editing.text.encoding import encoded_like
from gateway.site.editing.text.outline import Outline
from gateway.site.editing.text.rewriting import Unwritable, rewritten
from gateway.site.model import HttpSettings, OcppSettings, SiteFile
from gateway.text_files import decode_text, encoding_of
from gateway.web.setup_progress import PLACEHOLDER_FUSE_A

ALL_INTERFACES = "0.0.0.0"
NEW_FILE = f"""# An Ampgate site. Change it on the Settings pages, or here and then reload it.
name: Site

# Each fuse that chargers share. `limit_a` is its rating, per phase.
# `other_load_a` is the most that all else draws. It is kept free, unless a meter shows that there is less.
circuits:
  - id: main
    limit_a: {PLACEHOLDER_FUSE_A}

# `phases` are the grid phases on a charger's terminals L1, L2, L3.
chargers: []

# The dashboard, the API and the drivers' pages.
http:
  host: {json.dumps(ALL_INTERFACES)}
  port: {HttpSettings().port}

# Chargers connect to ws://THIS-BOX:PORT/ and their id.
ocpp:
  host: {json.dumps(ALL_INTERFACES)}
  port: {OcppSettings().port}
"""


@dataclass(frozen=True, slots=True)
class Addresses:
    """None leaves the file's as it is."""

    host: str | None
    http_port: int | None
    ocpp_port: int | None


def prepare_site_file(path: Path, addresses: Addresses) -> None:
    """Write a new one, or the addresses into one that exists. Raises `InputError` or `StartError`."""
    is_new = not path.exists()
    source = read_site(path, data=NEW_FILE.encode() if is_new else None).site
    assert source.source
    if not is_new and not is_writable(path):
        raise InputError(f"{path} or its directory is read-only. Make both writable, or name another file.")
    data = _with_keys(path, source.source.data, _usable(source.file, addresses))
    if is_new or data != source.source.data:
        read_site(path, data=data)
        try:
            write_atomically(path, data)
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}. Name another file.") from error


def _usable(file: SiteFile, addresses: Addresses) -> dict[str, dict[str, Any]]:
    """The keys that differ. Port 0 becomes a free one, since wallboxes must find it again after a restart."""
    host, http, ocpp = addresses.host, file.http, file.ocpp
    with (
        listen("http", host or http.host, _or(addresses.http_port, http.port)) as for_http,
        listen("ocpp", host or ocpp.host, _or(addresses.ocpp_port, ocpp.port)) as for_ocpp,
    ):
        found = {"http": (http, for_http.getsockname()[1]), "ocpp": (ocpp, for_ocpp.getsockname()[1])}
    if found["http"][1] == found["ocpp"][1]:
        raise InputError(
            "The pages and the chargers need a port each. Give another --http-port or --ocpp-port."
        )
    return {
        section: {
            key: own
            for key, own in (("host", host), ("port", port))
            if own not in (None, getattr(stated, key))
        }
        for section, (stated, port) in found.items()
    }


def _or(port: int | None, otherwise: int) -> int:
    return otherwise if port is None else port


def _with_keys(path: Path, data: bytes, sections: dict[str, dict[str, Any]]) -> bytes:
    outline = Outline(decode_text(data, str(path)).text)
    whole = outline.root.content
    wanted = whole | {
        section: (whole.get(section) or {}) | exchange.accepted(keys, None, (section,))
        for section, keys in sections.items()
        if keys
    }
    try:
        return encoded_like(data, rewritten(outline, wanted, encoding_of(data), exchange.neutral).text)
    except Unwritable:
        raise InputError(f"The addresses cannot be written to {path}. Set `http` and `ocpp` there.") from None
