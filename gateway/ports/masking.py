"""Takes drivers' tags and all secrets out of messages. It works on text, since a message may be broken."""

import hmac
import re
import secrets
from collections.abc import Callable, Sequence

HIDDEN = "***"
SHORTEST_RECOGNISABLE_TAG = 4

_SECRETS = (
    r"passw|passphrase|pwd|secret|psk|(?:authori[sz]ation|api|wifi|wlan|private|shared)_?key|simpin|\bpin\b"
)
_SECRET_NAME = re.compile(_SECRETS + r"|(?<=[a-z])(?<!parent)(?:idtag|idtoken)|(?<=[a-z])(?<!id)token", re.I)
_VALUE = r'\\*"\s*:\s*(\\+"[^"\\]*|"(?:[^"\\]|\\.)*|[\w.+-]+)'  # also within a string, or cut off
_TAG = re.compile(r"(?:idTag|idToken)" + _VALUE, re.I)
_SETTING = re.compile(r'"(?:attribute)?value' + _VALUE, re.I)
_SECRET_FIELD = re.compile(rf"(?:{_SECRETS})\w{{0,30}}" + _VALUE, re.I)
_URL_SECRETS = re.compile(r'(?<=:\/\/)[^"\s]*(?=@)|(?<=\?)[^"\s]+|(?<=:\\/\\/)[^"\s]*(?=@)')
_CUT_OFF = re.compile(r"\.\.\. \(\d+ bytes\)$")
_KEY = secrets.token_bytes(16)


def is_secret(setting: str) -> bool:
    return _SECRET_NAME.search(setting) is not None


def without_url_secrets(text: str) -> str:
    return _URL_SECRETS.sub(HIDDEN, text) if "://" in text or ":\\/\\/" in text else text


def masked(messages: Sequence[str], is_listed: Callable[[str], object]) -> list[str]:
    """A tag becomes the same alias wherever it turns up, so that a session can still be followed."""
    seen = {match[1].lstrip('\\"') for message in messages for match in _TAG.finditer(message)}
    seen |= {word for message in messages for word in re.findall(r"[\w-]+", message) if is_listed(word)}
    tags = sorted((tag for tag in seen - {"null"} if len(tag) >= SHORTEST_RECOGNISABLE_TAG), key=len)
    elsewhere = re.compile("|".join(rf"\b{re.escape(tag)}\b" for tag in reversed(tags)) or "(?!)", re.I)
    return [
        elsewhere.sub(lambda match: _alias(match[0]), _TAG.sub(_with_alias, _without_secrets(message)))
        for message in messages
    ]


def _without_secrets(message: str) -> str:
    # A name may follow its value, or be lost with the end of the message. So all values beside it go too.
    if is_secret(message) or (_CUT_OFF.search(message) and "sampledValue" not in message):
        message = _SETTING.sub(lambda match: _replaced(match, HIDDEN), message)
    return without_url_secrets(_SECRET_FIELD.sub(lambda match: _replaced(match, HIDDEN), message))


def _with_alias(match: re.Match[str]) -> str:
    return _replaced(match, _alias(match[1].lstrip('\\"')))


def _replaced(match: re.Match[str], text: str) -> str:
    return match[0][: len(match[0]) - len(match[1].lstrip('\\"'))] + text


def _alias(tag: str) -> str:
    return "tag_" + hmac.new(_KEY, tag.casefold().encode(), "sha256").hexdigest()[:6]
