"""Whether to let a caller in. It is decided at the handshake, so a stranger never displaces a charger."""

from http import HTTPStatus
from typing import Any, NamedTuple

from drivers.ocpp.transport.handshake import is_authorized
from drivers.ocpp.transport.tls import common_names
from gateway.language.text import Text
from gateway.site.model import ChargerEntry


class Refusal(NamedTuple):
    status: HTTPStatus
    reason: str


def refusal_of(
    entry: ChargerEntry, authorization: str | None, *, is_tls: bool, certificate: dict[str, Any] | None
) -> Refusal | None:
    if entry.security_profile in (2, 3) and not is_tls:
        return Refusal(
            HTTPStatus.FORBIDDEN,
            Text("security profile %(profile)s needs wss://", profile=entry.security_profile),
        )
    if entry.security_profile == 3:
        if not certificate:
            return Refusal(HTTPStatus.FORBIDDEN, Text("it showed no client certificate"))
        if (entry.certificate_name or entry.id) not in common_names(certificate):
            return Refusal(HTTPStatus.FORBIDDEN, Text("its client certificate has another common name"))
    if entry.password and not is_authorized(authorization, entry.id, entry.password.get_secret_value()):
        return Refusal(HTTPStatus.UNAUTHORIZED, Text("wrong or missing password"))
    return None
