"""One charger in detail, its message log, the operator's commands, and the chargers that were refused."""

from typing import Any

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel

from gateway.chargers.refusals import Refused
from gateway.language.text import Text, marked
from gateway.ports.charger_commands import OPERATIONS, Answer, Delivery, Operation
from gateway.site.quirks import Quirks
from gateway.values.role import Role
from gateway.web.lookups import TheActor, TheCaller, TheCharger, TheGateway, connector_of
from gateway.web.roles import for_operators, for_viewers
from gateway.web.status import ChargerStatus, charger_status

routes = APIRouter()

# A value or a URL may hold a secret.
JOURNALLED = ("connector", "plug", "hard", "available", "key", "message", "vendor_id", "message_id")
# Open to operators. The others reach a charger's settings, secrets, firmware or certificates.
EVERYDAY_COMMANDS = frozenset(
    {
        "remote-start",
        "remote-stop",
        "reset",
        "unlock",
        "availability",
        "trigger",
        "composite-schedule",
        "charging-profiles",
        "send-local-list",
        "local-list-version",
        "clear-cache",
        "reserve",
        "cancel-reservation",
    }
)
PEM_BODY = {"requestBody": {"content": {"text/plain": {"schema": {"type": "string"}}}}}
_FAILURES = {
    Delivery.OFFLINE: (409, marked("The charger is not connected.")),
    Delivery.IMPOSSIBLE: (409, marked("%(status)s")),
    Delivery.FAILED: (502, marked("The charger answered with the error %(status)s.")),
    Delivery.NO_ANSWER: (
        504,
        marked("The charger did not answer. It may carry out the command all the same."),
    ),
}


class ChargerDetail(ChargerStatus):
    quirks: Quirks
    device_model: dict[str, str]


class RefusedChargers(BaseModel):
    refused: list[Refused]


class CommandResult(BaseModel):
    status: str
    details: dict[str, Any]


@routes.get("/refused")
@for_viewers
async def refused(gateway: TheGateway) -> RefusedChargers:
    """The latest ids that were turned away at the handshake, and why."""
    return RefusedChargers(refused=gateway.refusals.newest_first())


@routes.get("/chargers/{charger_id}")
@for_viewers
async def charger_detail(caller: TheCaller, charger: TheCharger) -> ChargerDetail:
    """`quirks` are those in force: from its profile, the site file, and what has worked.

    `device_model` may hold secrets, so it is empty for all but admins.
    """
    device_model = charger.device_model if caller.role is Role.ADMIN else {}
    return ChargerDetail(**dict(charger_status(charger)), quirks=charger.quirks, device_model=device_model)


@routes.get("/chargers/{charger_id}/log", response_class=PlainTextResponse)
@for_operators
async def message_log(charger: TheCharger) -> PlainTextResponse:
    """The latest messages, with tags and secrets masked."""
    return PlainTextResponse(charger.log.text(charger.tags.get))


@routes.get("/chargers/{charger_id}/certificate-request", response_class=PlainTextResponse)
async def certificate_request(charger: TheCharger) -> PlainTextResponse:
    """The charger's request for a new certificate, in PEM form, for your authority to sign."""
    if charger.renewal.request is None:
        raise HTTPException(404, "The charger has not asked for a certificate. Send it renew-certificate.")
    return PlainTextResponse(charger.renewal.request)


@routes.put("/chargers/{charger_id}/certificate", openapi_extra=PEM_BODY)
async def install_certificate(
    gateway: TheGateway, actor: TheActor, charger: TheCharger, request: Request
) -> CommandResult:
    """The body is the signed certificate, followed by any intermediate ones. It is checked, then sent on."""
    answer = await charger.renewal.install(await request.body())
    gateway.journal.record(actor, "install-certificate", charger.entry.id, _outcome(answer))
    return _result(answer)


def _outcome(answer: Answer) -> str:
    return answer.status or answer.delivery.name.lower()


def _result(answer: Answer) -> CommandResult:
    if answer.delivery in _FAILURES:
        code, message = _FAILURES[answer.delivery]
        raise HTTPException(code, Text(message, status=answer.status))
    return CommandResult(status=answer.status, details=answer.details)


def _add_command(kind: type[Operation]) -> None:
    async def command(
        gateway: TheGateway, actor: TheActor, charger: TheCharger, operation: Operation | None = None
    ) -> CommandResult:
        operation = operation or kind()
        if number := getattr(operation, "connector", None):
            await connector_of(charger, number)
        answer = await charger.perform(operation)
        stated = (
            f"{key} {getattr(operation, key)}"
            for key in JOURNALLED
            if getattr(operation, key, None) is not None
        )
        gateway.journal.record(actor, kind.name, charger.entry.id, ", ".join([*stated, _outcome(answer)]))
        return _result(answer)

    # FastAPI reads the body's type from the signature.
    if any(field.is_required() for field in kind.model_fields.values()):
        command.__annotations__["operation"], command.__defaults__ = kind, None
    else:
        command.__annotations__["operation"] = kind | None
    if kind.name in EVERYDAY_COMMANDS:
        for_operators(command)
    routes.post(
        f"/chargers/{{charger_id}}/commands/{kind.name}",
        name=kind.name,
        description=kind.__doc__,
        responses={
            code: {"description": text.format("in `detail`")} for code, text in reversed(_FAILURES.values())
        },
    )(command)


for _kind in OPERATIONS:
    _add_command(_kind)
