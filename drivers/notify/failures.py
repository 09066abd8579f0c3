"""Tells from a library's own words why a delivery failed, without passing any of them on."""

import re

from gateway.ports.messenger import Failure, Trouble

_SIGNS = {
    Trouble.UNKNOWN_HOST: r"name or service not known|name resolution|nodename nor|getaddrinfo|no address assoc",
    Trouble.BAD_TLS: r"\[ssl|sslerror|certificate verify|starttls extension",
    Trouble.NO_ANSWER: r"timed out",
    Trouble.NO_CONNECTION: r"connection (refused|reset|aborted|unexpectedly)|unreachable|no route|closed connection",
    Trouble.BAD_LOGIN: r"\(53[045],|authentication|auth extension",
}


def failure_of_status(http_status: int) -> Failure:
    return Failure(Trouble.BAD_LOGIN if http_status in (401, 403) else Trouble.REFUSED, http_status)


def failure_in(words: str) -> Failure:
    if status := re.search(r"error=([345]\d\d)\b", words):
        return failure_of_status(int(status[1]))
    found = (trouble for trouble, sign in _SIGNS.items() if re.search(sign, words, re.IGNORECASE))
    return Failure(next(found, Trouble.REFUSED))
