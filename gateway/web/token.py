"""The token that guards the API."""

import logging
import os
import secrets
from collections.abc import Mapping
from pathlib import Path

from gateway.errors import InputError
from gateway.store.opening import DISK_FAULTS

log = logging.getLogger(__name__)

VARIABLE = "AMPGATE_TOKEN"
FILE_NAME = "token"


def api_token(data_dir: Path, environ: Mapping[str, str] = os.environ) -> str:
    """From the environment, or else generated once and kept where only we can read it."""
    if token := environ.get(VARIABLE, "").strip():
        return token
    path = data_dir / FILE_NAME
    try:
        if not path.exists() or not path.read_text("utf-8-sig").strip():
            data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.touch(mode=0o600)
            path.write_text(secrets.token_urlsafe(32) + "\n", "utf-8")
        return path.read_text("utf-8-sig").strip()
    except (OSError, UnicodeError) as error:
        if isinstance(error, OSError) and error.errno in DISK_FAULTS:
            log.error("The API is closed, because its token cannot be saved: %s. Set %s.", error, VARIABLE)
            return secrets.token_urlsafe(32)
        raise InputError(
            f"Cannot keep the API token in {path}: {error}. Remove it, or set {VARIABLE}."
        ) from error
