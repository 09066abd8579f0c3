"""The TLS side of security profiles 2 and 3."""

import ssl
from pathlib import Path
from typing import Any

from gateway.errors import InputError
from gateway.site.model import OcppTls
from gateway.site.tls import server_context


def ocpp_context(settings: OcppTls, directory: Path) -> ssl.SSLContext:
    """Raises `InputError`."""
    context = server_context(directory / settings.cert, directory / settings.key)
    # OCPP requires these two RSA suites of a central system, and Python no longer offers them by default.
    context.set_ciphers("ECDHE+AESGCM:ECDHE+CHACHA20:AES128-GCM-SHA256:AES256-GCM-SHA384")
    if settings.client_ca:
        path = directory / settings.client_ca
        try:
            context.load_verify_locations(path)
        except OSError as error:
            raise InputError(f"{path}: no certificate can be read from it. Save it in PEM form.") from error
        context.verify_mode = ssl.CERT_OPTIONAL  # profile 2 shares the port; `admission` asks for it
    return context


def common_names(certificate: dict[str, Any] | None) -> list[str]:
    """Of a verified client certificate, as `ssl` gives it."""
    subject = (certificate or {}).get("subject", ())
    return [value for part in subject for key, value in part if key == "commonName"]
