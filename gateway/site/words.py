"""The kinds of text in a site file. Each ValueError is worded to follow the key's name."""

import ipaddress
import re
import unicodedata
import zoneinfo
from functools import cache
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator

from gateway.language.text import Text
from gateway.site.limits import MAX_ID_CHARS, MAX_NAME_CHARS
from gateway.site.problems import explained_as, quoted
from gateway.site.zone_guess import guessed_zone

_HOST_NAME = re.compile(r"(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?")
_DOTTED_NUMBERS = re.compile(r"[\d.]+")


def _identifier(text: str) -> str:
    if not text.strip():
        raise ValueError("is empty. Give it a name.")
    if len(text) > MAX_ID_CHARS:
        raise ValueError(f"is longer than {MAX_ID_CHARS} characters. Shorten it.")
    if not text.isprintable():
        raise ValueError("holds a control character or a line break. Retype it.")
    if "/" in text:
        raise ValueError("holds a '/', but an id is one part of a URL. Use '-', or give only the last part.")
    return text


def _shown_name(text: str) -> str:
    if len(text) > MAX_NAME_CHARS:
        raise ValueError(f"is longer than {MAX_NAME_CHARS} characters. Shorten it.")
    if any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in text):
        raise ValueError("holds a control character or a line break. Retype it.")
    return text.strip()


def _host(text: str) -> str:
    try:
        ipaddress.ip_address(text)
    except ValueError:
        # The value is not shown, since a URL may carry a password.
        if not _HOST_NAME.fullmatch(text) or _DOTTED_NUMBERS.fullmatch(text):
            raise ValueError(
                explained_as(
                    "is not a host name or an IP address. Write it like 192.0.2.10 or box.example, "
                    "without a scheme or leading zeros, and put the port in `port`.",
                    Text("Enter an address such as 192.168.1.20, without http:// and without a port."),
                )
            ) from None
    return text


def _web_address(text: str) -> str:
    if not re.fullmatch(r"https?://[\w.:\[\]-]{1,200}/?", text, re.ASCII):
        raise ValueError(
            "is not the start of a URL. Write it like https://charge.example:8443, without a path."
        )
    return text.rstrip("/")


def _socket_address(text: str) -> str:
    try:
        parts = urlsplit(text)
        is_sound = parts.scheme in ("ws", "wss") and parts.hostname and parts.port != 0 and not parts.fragment
    except ValueError:
        is_sound = False
    if not is_sound or not re.fullmatch(r"[!-~]+", text):
        raise ValueError(
            "is not a WebSocket URL. Write it like wss://billing.example/ocpp/CP1, with the charger's id."
        )
    if "@" in parts.netloc:
        raise ValueError("holds a login. Take it out, and give the password as `upstream_password`.")
    return text


def _topic(text: str) -> str:
    if not text or not text.isprintable() or set(text) & set("+#"):
        raise ValueError("is no single MQTT topic. Write it like site/meter, without the wildcards + and #.")
    return text


@cache
def _time_zones() -> dict[str, str]:
    return {name.lower(): name for name in sorted(zoneinfo.available_timezones())}


def time_zone_name(text: str) -> str:
    zones = _time_zones()
    if text.lower() in zones:
        return zones[text.lower()]
    match = guessed_zone(text, dict.fromkeys(zones.values()))
    cure = f"Did you mean '{match}'?" if match else "Use an IANA name such as Europe/Berlin or UTC."
    on_form = Text("This is not a known time zone. Write it like %(zone)s.", zone=match or "Europe/Berlin")
    raise ValueError(explained_as(f"is {quoted(text)}, which is not a known time zone. {cure}", on_form))


def is_profile_file(name: str) -> bool:
    return name.lower().endswith((".yaml", ".yml"))


Identifier = Annotated[str, AfterValidator(_identifier)]
ShownName = Annotated[str, AfterValidator(_shown_name)]
Host = Annotated[str, AfterValidator(_host)]
WebAddress = Annotated[str, AfterValidator(_web_address)]
SocketAddress = Annotated[str, AfterValidator(_socket_address)]
Topic = Annotated[str, AfterValidator(_topic)]
TimeZoneName = Annotated[str, AfterValidator(time_zone_name)]
# The name of something that is registered elsewhere, such as a policy; `checks` knows the choices.
Keyword = Annotated[str, AfterValidator(lambda text: text.lower())]
# A shipped profile, or a file of the user's.
ProfileName = Annotated[str, AfterValidator(lambda text: text if is_profile_file(text) else text.lower())]
