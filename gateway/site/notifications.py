"""The site file's `notifications` and `heartbeat`. Their URLs hold passwords, so no message shows them."""

import re
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator

from gateway.language.text import Text
from gateway.site.problems import explained_as
from gateway.site.section import Section

MAX_RECEIVERS = 20


def is_web_address(text: str) -> bool:
    try:
        parts = urlsplit(text)
        is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        return False
    return bool(is_sound and re.fullmatch(r"[!-~]+", text))


class ReceiverEntry(Section):
    url: SecretStr = Field(description="an Apprise URL, such as ntfys://ntfy.example/my-topic")
    after_s: float = Field(60, ge=0, le=86400)


class HeartbeatSettings(Section):
    url: SecretStr = Field(description="the address that your monitoring service wants to be called at")
    interval_s: float = Field(60, ge=1, le=86400)

    @field_validator("url")
    @classmethod
    def _is_web_address(cls, url: SecretStr) -> SecretStr:
        if not is_web_address(url.get_secret_value()):
            raise ValueError(
                explained_as(
                    "is not a web address. Write it like https://monitor.example/ping/KEY, without spaces.",
                    Text("Enter a web address, such as https://monitor.example/ping/KEY."),
                )
            )
        return url
