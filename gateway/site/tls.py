"""A TLS server's certificate and key, loaded with errors that an installer can act on."""

import ssl
from pathlib import Path

from gateway.errors import InputError


def server_context(cert: Path, key: Path) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(cert, key, password=lambda: b"")  # else OpenSSL would prompt for one
    except OSError as error:
        reason = getattr(error, "reason", None) or error.strerror
        raise InputError(
            f"Cannot use the certificate {cert} with the key {key} ({reason}). Both must be readable and in "
            "PEM form, belong together, and the key must have no passphrase."
        ) from error
    return context
