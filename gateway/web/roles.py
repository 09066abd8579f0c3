"""The role that each route needs. Every route and page is for admins only, unless it is marked:

    @routes.get("/alerts")
    @for_viewers            # or @for_operators
    async def alerts(...): ...

Viewers only read, and see nothing that would let them act: no secret, driver's link or whole card number.
Operators run the site day to day. Only admins change fuses, addresses, chargers' settings and accounts.
tests/gateway/web/test_roles.py lists what viewers and operators may call, so add a marked route there.

A route learns who is calling from `lookups.TheCaller`, or just the name for the journal from `TheActor`.
Templates get `can_operate` and `can_administer`, and leave out the buttons and links that would be refused.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from fastapi import HTTPException
from starlette.requests import HTTPConnection

from gateway.language.text import Text
from gateway.store.records import Action
from gateway.values.role import Role

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])

ROLE_NAMES = {Role.VIEWER: Text("Viewer"), Role.OPERATOR: Text("Operator"), Role.ADMIN: Text("Admin")}
_least_roles: dict[object, Role] = {}


@dataclass(frozen=True, slots=True)
class Caller:
    role: Role
    actor: str  # for the journal
    account: str | None = None  # none for the token and for access keys

    @property
    def can_operate(self) -> bool:
        return self.role.includes(Role.OPERATOR)

    def view_of(self, actions: list[Action]) -> list[Action]:
        """The values of settings, such as a device's address, are for admins alone."""
        if self.role is Role.ADMIN:
            return actions
        return [
            replace(a, detail="") if a.action.startswith(("site-", "test-device")) else a for a in actions
        ]


class BeyondRole(HTTPException):
    def __init__(self, own: Role, needed: Role) -> None:
        super().__init__(
            403,
            Text(
                "This needs the role %(needed)s, and yours is %(own)s. Ask an admin.",
                needed=ROLE_NAMES[needed],
                own=ROLE_NAMES[own],
            ),
        )


def for_viewers(endpoint: Endpoint) -> Endpoint:
    _least_roles[endpoint] = Role.VIEWER
    return endpoint


def for_operators(endpoint: Endpoint) -> Endpoint:
    _least_roles[endpoint] = Role.OPERATOR
    return endpoint


def caller_of(request: HTTPConnection) -> Caller | None:
    """None on the open paths, where `Guard` asks for no login."""
    return getattr(request.state, "caller", None)


async def check_role(request: HTTPConnection) -> None:
    """The application runs this before every route."""
    needed = _least_roles.get(request.scope["endpoint"], Role.ADMIN)
    if (caller := caller_of(request)) and not caller.role.includes(needed):
        raise BeyondRole(caller.role, needed)


def abilities(request: HTTPConnection) -> dict[str, object]:
    """For templates."""
    caller = caller_of(request)
    return {
        "can_operate": caller is not None and caller.can_operate,
        "can_administer": caller is not None and caller.role is Role.ADMIN,
        "own_account": caller and caller.account,
    }
