"""Who is calling, and whether to let them in."""

import base64
import hmac
from contextlib import suppress
from urllib.parse import unquote, urlsplit


def identity_in(target: str) -> str:
    """The last segment of the path. Some chargers send a whole URL, a query or a closing slash."""
    try:
        path = target.partition("?")[0] if target.startswith("/") else urlsplit(target).path
    except ValueError:
        return ""
    return unquote(path.rstrip("/").rpartition("/")[2])


def is_authorized(header: str | None, identity: str, password: str) -> bool:
    """HTTP Basic. The identity may hold colons, and a key in hex may arrive decoded or as it is."""
    scheme, _, encoded = (header or "").strip().partition(" ")
    try:
        credentials = base64.b64decode(encoded)
    except ValueError:
        return False
    user = identity.encode() + b":"
    if scheme.lower() != "basic" or credentials[: len(user)].lower() != user.lower():
        return False
    accepted = [password.encode()]
    with suppress(ValueError):
        accepted.append(bytes.fromhex(password))
    return any(form and hmac.compare_digest(credentials[len(user) :], form) for form in accepted)
