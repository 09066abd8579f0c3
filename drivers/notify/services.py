"""All that touches Apprise. Its calls block."""

import re
import threading

from apprise import Apprise, AppriseAsset, NotifyBase, NotifyFormat, NotifyType
from apprise.attachment.memory import AttachMemory
from apprise.common import OverflowMode
from apprise.manager_plugins import NotificationManager
from apprise.plugins.email import NotifyEmail

from drivers.notify.discretion import overhearing
from drivers.notify.failures import failure_in
from gateway.language.text import Text
from gateway.ports.messenger import Failure, Message, Trouble
from gateway.site.problems import explained_as, nearest

# With `async_mode` or a timeout, Apprise would use a small pool of threads, which one hanging receiver can fill.
_ASSET = AppriseAsset(
    app_id="Ampgate",
    app_desc="Ampgate",
    async_mode=False,
    service_timeout=0,
    image_url_mask="",
    image_url_logo="",
)
_LOADING = threading.Lock()  # Apprise loads its services on first use
_READ_TIMEOUT_S = 15.0  # Apprise's 4 s would have a slow receiver get its message twice
_MENTION = re.compile(r"@(?=(everyone|here|all|channel|room)\b)")
_ONE_ADDRESS = r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+"
_EXAMPLES = "mailtos://user:password@example.org, ntfys://ntfy.example/topic or jsons://example.org/hook"


def url_problem(url: str) -> str | None:
    """Worded to follow the key's name. It shows nothing of the URL."""
    on_form = Text(
        "This address cannot be used. Write it like the examples; a webhook starts with json:// or jsons://."
    )
    return (problem := _problem(url)) and explained_as(problem, on_form)


def _problem(url: str) -> str | None:
    if not url.isprintable():
        return "holds a line break or a control character. Retype it."
    if service := _service(url):
        is_sound = not isinstance(service.port, int) or 0 < service.port < 65536
        return None if is_sound else "has a port that is out of range. Use 1 to 65535."
    if not (match := re.match(r"\s*(\w{1,32})://", url)):
        return f"is not a notification URL. Write it like {_EXAMPLES}."
    scheme, known = match[1].lower(), NotificationManager().schemas()  # type: ignore[no-untyped-call]
    if scheme in ("http", "https"):
        return "is a plain web address. For a webhook, write json:// for http://, or jsons:// for https://."
    if scheme not in known:
        guess = nearest(scheme, known)
        cure = f"Did you mean {guess}://?" if guess else f"Write it like {_EXAMPLES}."
        return f"names a service that Apprise does not know. {cure}"
    return (
        f"is not a complete {scheme}:// address, or that service cannot be used on this machine. Compare it "
        "with Apprise's page on the service, and write @ / ? # in a password as %40 %2F %3F %23."
    )


def send(url: str, message: Message) -> Failure | None:
    if (service := _service(url)) is None:
        return Failure(Trouble.BAD_URL)
    if message.only_to is not None:
        if not isinstance(service, NotifyEmail):
            return Failure(Trouble.BAD_URL)
        if not re.fullmatch(_ONE_ADDRESS, message.only_to):
            return Failure(Trouble.REFUSED)
        service.targets, service.cc, service.bcc = [(False, message.only_to)], set(), set()
    if "overflow=" not in url:  # a service would refuse a long message on every try
        service.overflow_mode = OverflowMode.TRUNCATE
    if "rto=" not in url:
        service.socket_read_timeout = max(service.socket_read_timeout, _READ_TIMEOUT_S)
    # A charger's own words must not ring a whole chat room.
    title, body = (_MENTION.sub("@\N{ZERO WIDTH SPACE}", text) for text in (message.title, message.body))
    with overhearing() as lines:
        sender = Apprise(service, asset=_ASSET)
        files = [
            AttachMemory(own.content, own.name, own.media_type)  # type: ignore[no-untyped-call]
            for own in message.attachments
        ]
        is_sent = sender.notify(
            body, title, NotifyType(message.tone), body_format=NotifyFormat.TEXT, attach=files or None
        )
    return None if is_sent else failure_in("\n".join(lines))


def _service(url: str) -> NotifyBase | None:
    with _LOADING, overhearing():
        try:
            return Apprise.instantiate(url, asset=_ASSET)
        except Exception:  # each of its services has a parser of its own
            return None
