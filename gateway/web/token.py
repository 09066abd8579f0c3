"""The token that guards the API."""

import os
import secrets
from collections.abc import Mapping
from pathlib import Path

from gateway.errors import InputError

VARIABLE = "AMPGATE_TOKEN"
FILE_NAME = "token"


def api_token(data_dir: Path, environ: Mapping[str, str] = os.environ) -> str:
    """From the environment, or else generated once and kept where only we can read it."""
    if token := environ.get(VARIABLE, "").strip():
        return token
    path = data_dir / FILE_NAME
    try:
        if not path.exists() or not path.read_text("utf-8-sig").strip():
            path.touch(mode=0o600)
            path.write_text(secrets.token_urlsafe(32) + "\n", "utf-8")
        return path.read_text("utf-8-sig").strip()
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"Cannot keep the API token in {path}: {error}. Remove it, or set {VARIABLE}."
        ) from error
