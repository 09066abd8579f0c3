"""Passwords are kept as Argon2id hashes."""

import asyncio
import unicodedata
from concurrent.futures import ThreadPoolExecutor

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from gateway.errors import InputError
from gateway.language.text import Text

SHORTEST_PASSWORD = 10
LONGEST_PASSWORD = 200

# 19 MiB and one core, which a small box can spare while it guards the fuse.
_hasher = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)
# One hash at a time, and on no thread that the event loop or the store waits for.
_thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="passwords")


async def hashed(password: str) -> str:
    """Raises `InputError` if it is too short or too long."""
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise InputError(
            Text(
                "A password needs %(least)s to %(most)s characters.",
                least=SHORTEST_PASSWORD,
                most=LONGEST_PASSWORD,
            )
        )
    return await asyncio.get_running_loop().run_in_executor(_thread, _hasher.hash, _as_bytes(password))


async def matches(password: str, password_hash: str | None) -> bool:
    """Takes as long without a hash, so that the time does not tell which accounts exist."""
    return await asyncio.get_running_loop().run_in_executor(_thread, _verify, password, password_hash)


def _verify(password: str, password_hash: str | None) -> bool:
    if password_hash is None:
        _hasher.hash(_as_bytes(password))
        return False
    try:
        return _hasher.verify(password_hash, _as_bytes(password))
    except (VerificationError, InvalidHashError):
        return False


def _as_bytes(password: str) -> bytes:
    """Keyboards differ in how they compose an umlaut."""
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")
