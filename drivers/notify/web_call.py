"""The heartbeat's request. It blocks, and needs only the standard library."""

from base64 import b64encode
from urllib.error import HTTPError
from urllib.parse import unquote_to_bytes, urlsplit
from urllib.request import Request, urlopen

from drivers.notify.failures import failure_of_status
from gateway.ports.messenger import Failure

TIMEOUT_S = 10.0


def get(url: str) -> Failure | None:
    """Raises what the network raises."""
    parts = urlsplit(url)
    login, _, host = parts.netloc.rpartition("@")
    request = Request(parts._replace(netloc=host).geturl(), headers={"User-Agent": "Ampgate"})
    if login:
        pair = unquote_to_bytes(login if ":" in login else f"{login}:")
        request.add_unredirected_header("Authorization", f"Basic {b64encode(pair).decode()}")
    try:
        urlopen(request, timeout=TIMEOUT_S).close()
    except HTTPError as error:
        error.close()
        return failure_of_status(error.code)
    return None
