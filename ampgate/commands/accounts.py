"""The way back in for someone who has lost a password."""

import asyncio
import sys
from pathlib import Path
from typing import Annotated

import typer

from ampgate.commands.gateway import DATA_DIR
from ampgate.commands.stored import DataDir
from gateway.ports.clock import SystemClock


def reset_password(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The account.")],
    data_dir: DataDir = Path(DATA_DIR),
) -> None:
    """Give an account a new password, while the gateway runs or not.

    It asks for the password. Without a terminal, it reads one line from standard input.
    """
    from gateway.people import password_reset, passwords
    from gateway.store.database import FILE_NAME

    path = data_dir / FILE_NAME
    account = password_reset.account_named(name, password_reset.accounts_in(path))
    if sys.stdin.isatty():
        question = f"New password, of at least {passwords.SHORTEST_PASSWORD} characters"
        password = str(typer.prompt(question, hide_input=True, confirmation_prompt=True))
    else:
        password = sys.stdin.readline().rstrip("\r\n")
    password_hash = asyncio.run(passwords.hashed(password))
    password_reset.reset_password(path, account.name, password_hash, SystemClock().utc_now())
    print(f"{account.name} has a new password, and is logged out everywhere.")
