"""Markers for tests that need something a fresh machine may lack."""

import shutil
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).parent.parent
SHARED = REPOSITORY.parent / "shared"

needs_shared = pytest.mark.skipif(not (SHARED / "data").is_dir(), reason="needs the public data in ../shared")
INTEROP = REPOSITORY / "tests/interop"
needs_node = pytest.mark.skipif(
    not (shutil.which("node") and (INTEROP / "node_modules/ocpp-rpc").is_dir()),
    reason="needs Node and `npm install --prefix tests/interop`",
)
MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")
needs_mosquitto = pytest.mark.skipif(not MOSQUITTO, reason="needs Mosquitto")
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")
