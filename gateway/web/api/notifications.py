"""The test buttons of notifications and of the heartbeat. No answer holds a URL."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Body, HTTPException
from pydantic import BaseModel, ConfigDict, Field, SecretStr

from gateway.errors import InputError
from gateway.language.text import Joined, Text
from gateway.ports.messenger import Trouble
from gateway.runtime.gateway import Gateway
from gateway.runtime.notifications.notifier import MOST_TESTS_AN_HOUR
from gateway.runtime.notifications.wording import explained
from gateway.site.limits import MAX_VALUE_CHARS
from gateway.site.notifications import is_web_address
from gateway.web.lookups import TheActor, TheGateway

routes = APIRouter()

NOT_DELIVERED = 502


class Target(BaseModel):
    model_config = ConfigDict(extra="forbid")

    url: SecretStr | None = Field(None, max_length=MAX_VALUE_CHARS, description="one that is not saved yet")


class ReceiverTarget(Target):
    index: int | None = Field(None, ge=0, description="of an entry of `notifications`, from 0")


class Delivered(BaseModel):
    delivered: int


@routes.post("/notifications/test", responses={NOT_DELIVERED: {"description": "`detail` says why"}})
async def send_test_message(
    gateway: TheGateway, actor: TheActor, target: Annotated[ReceiverTarget | None, Body()] = None
) -> Delivered:
    """Send a test message to `url`, to the receiver at `index`, or else to every receiver, and wait for the outcome."""
    urls = _chosen_urls(gateway, target or ReceiverTarget())
    _count_test(gateway)
    gateway.journal.record(actor, "test-notification", ", ".join(urls))
    failures = await asyncio.gather(*(gateway.notifier.test(url.get_secret_value()) for url in urls.values()))
    reasons = [
        Text("Receiver %(receiver)s: %(why)s", receiver=label, why=explained(failure))
        if label
        else Text("The receiver was not reached. %(why)s", why=explained(failure))
        for label, failure in zip(urls, failures, strict=True)
        if failure
    ]
    if reasons:
        is_bad_input = all(failure and failure.trouble is Trouble.BAD_URL for failure in failures)
        raise HTTPException(422 if is_bad_input else NOT_DELIVERED, Joined(reasons))
    return Delivered(delivered=len(urls))


@routes.post("/heartbeat/test", responses={NOT_DELIVERED: {"description": "`detail` says why"}})
async def call_heartbeat(
    gateway: TheGateway, actor: TheActor, target: Annotated[Target | None, Body()] = None
) -> Delivered:
    """Call `url`, or else the site's heartbeat URL, and wait for the outcome."""
    settings = gateway.site.file.heartbeat
    url = (target and target.url) or (settings and settings.url)
    if not url or not is_web_address(url.get_secret_value()):
        raise InputError(Text("Enter a web address, such as https://monitor.example/ping/KEY."))
    _count_test(gateway)
    gateway.journal.record(actor, "test-heartbeat")
    if failure := await gateway.heartbeat.test(url.get_secret_value()):
        raise HTTPException(NOT_DELIVERED, failure)
    return Delivered(delivered=1)


def _chosen_urls(gateway: Gateway, target: ReceiverTarget) -> dict[str, SecretStr]:
    """By the receivers' labels."""
    if target.url:
        return {"": target.url}
    chosen = {
        receiver.label: receiver.entry.url
        for index, receiver in enumerate(gateway.notifier.receivers)
        if target.index in (None, index)
    }
    if not chosen:
        raise HTTPException(404, Text("There is no such receiver. Enter its URL, or save it first."))
    return chosen


def _count_test(gateway: Gateway) -> None:
    quota, now_s = gateway.notifier.test_quota, gateway.clock.now_s()
    if quota.is_used_up(now_s):
        raise HTTPException(
            429,
            Text(
                "At most %(count)d tests can be sent in an hour. Try again later.", count=MOST_TESTS_AN_HOUR
            ),
        )
    quota.use(now_s)
