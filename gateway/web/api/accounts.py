"""Accounts for people, and access keys for programs."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from gateway.language.text import Text
from gateway.people.accounts import LONGEST_NAME, Conflict, NoSuchAccount
from gateway.people.passwords import LONGEST_PASSWORD, SHORTEST_PASSWORD
from gateway.values.role import Role
from gateway.web.access import TooManyLogins
from gateway.web.guard import address_of, set_login_cookie, too_many
from gateway.web.lookups import TheAccess, TheActor, TheCaller, TheGateway
from gateway.web.roles import for_viewers

routes = APIRouter()

PASSWORD_RULE = f"{SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters"


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid")


class NewAccount(_Request):
    name: str
    role: Role
    password: str = Field(repr=False, description=PASSWORD_RULE)


class AccountChange(_Request):
    role: Role | None = None
    password: str | None = Field(None, repr=False, description=PASSWORD_RULE)


class PasswordChange(_Request):
    current_password: str = Field(repr=False)
    password: str = Field(repr=False, description=PASSWORD_RULE)


class NewKey(_Request):
    name: str = Field(min_length=1, max_length=LONGEST_NAME, pattern=r"^[^\x00-\x1f]*$")
    role: Role


class AccountView(BaseModel):
    model_config = ConfigDict(from_attributes=True)
    name: str
    role: Role
    created: datetime


class AccountList(BaseModel):
    accounts: list[AccountView]


class KeyView(AccountView):
    id: str
    created_by: str


class IssuedKey(KeyView):
    key: str = Field(description="the bearer token; it is shown this once")


class KeyList(BaseModel):
    keys: list[KeyView]


class Identity(BaseModel):
    role: Role
    account: str | None = Field(description="null for the token and for an access key")


@contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except (NoSuchAccount, Conflict) as error:
        raise HTTPException(409 if isinstance(error, Conflict) else 404, error.args[0]) from error


@routes.get("/me")
@for_viewers
async def me(caller: TheCaller) -> Identity:
    """Who is calling."""
    return Identity(role=caller.role, account=caller.account)


@routes.put("/me/password", status_code=204)
@for_viewers
async def change_own_password(
    request: Request, gateway: TheGateway, access: TheAccess, caller: TheCaller, change: PasswordChange
) -> Response:
    """Ends all of the account's logins, and sets a new cookie for this one."""
    if caller.account is None:
        raise HTTPException(403, "Only an account has a password. Log in with yours.")
    try:
        account = await access.check_password(caller.account, change.current_password, address_of(request))
    except TooManyLogins:
        return too_many("wrong passwords")
    if account is None:
        raise HTTPException(422, Text("The current password is wrong."))
    with _refusals():
        account = await access.accounts.change(account.name, password=change.password)
    gateway.journal.record(caller.actor, "change-password", account.name)
    return set_login_cookie(request, Response(status_code=204), await access.log_in(account))


@routes.get("/accounts")
async def accounts(access: TheAccess) -> AccountList:
    """By name."""
    return AccountList(accounts=[AccountView.model_validate(account) for account in access.accounts.all()])


@routes.post("/accounts")
async def add_account(
    gateway: TheGateway, access: TheAccess, actor: TheActor, new: NewAccount
) -> AccountView:
    """409 if the name is taken."""
    with _refusals():
        account = await access.accounts.add(new.name, new.role, new.password)
    gateway.journal.record(actor, "add-account", account.name, account.role)
    return AccountView.model_validate(account)


@routes.patch("/accounts/{name}")
async def change_account(
    gateway: TheGateway, access: TheAccess, actor: TheActor, name: str, change: AccountChange
) -> AccountView:
    """A new role or password ends the account's logins. The only admin stays one, with 409."""
    with _refusals():
        account = await access.accounts.change(name, change.role, change.password)
    changed = [f"role {change.role}" if change.role else "", "new password" if change.password else ""]
    gateway.journal.record(actor, "change-account", account.name, ", ".join(filter(None, changed)))
    return AccountView.model_validate(account)


@routes.delete("/accounts/{name}", status_code=204)
async def remove_account(gateway: TheGateway, access: TheAccess, actor: TheActor, name: str) -> None:
    """Its logins end at once. Access keys that it made stay. The only admin stays, with 409."""
    with _refusals():
        account = await access.accounts.remove(name)
    gateway.journal.record(actor, "remove-account", account.name)


@routes.get("/access-keys")
async def access_keys(access: TheAccess) -> KeyList:
    """Oldest first, without the keys themselves."""
    return KeyList(keys=[KeyView.model_validate(key) for key in access.keys.all()])


@routes.post("/access-keys")
async def add_access_key(gateway: TheGateway, access: TheAccess, caller: TheCaller, new: NewKey) -> IssuedKey:
    """Only a hash of the key is kept."""
    key, secret = await access.keys.add(new.name, new.role, caller.account or caller.actor)
    gateway.journal.record(caller.actor, "add-access-key", key.name, key.role)
    return IssuedKey(**dict(KeyView.model_validate(key)), key=secret)


@routes.delete("/access-keys/{key_id}", status_code=204)
async def remove_access_key(gateway: TheGateway, access: TheAccess, actor: TheActor, key_id: str) -> None:
    """It stops working at once."""
    if (key := await access.keys.remove(key_id)) is None:
        raise HTTPException(404, "There is no access key with this id.")
    gateway.journal.record(actor, "remove-access-key", key.name)
