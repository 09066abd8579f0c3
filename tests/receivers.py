"""A mail server and a webhook on loopback. They run on the test's own event loop."""

import asyncio
import json
import time
from contextlib import asynccontextmanager, suppress
from email import message_from_bytes, policy

from aiosmtpd.smtp import SMTP

SECRET = "s3cr3t-Token"


class Webhook:
    def __init__(self):
        self.port = 0
        self.status = 200  # None: it takes the request, and never answers
        self.heads = []  # of every request
        self.times_s = []
        self.messages = []  # that it accepted

    @property
    def url(self):
        return f"json://user:{SECRET}@127.0.0.1:{self.port}/hook/{SECRET}"

    @property
    def web_url(self):
        return self.url.replace("json", "http", 1)

    async def serve(self, reader, writer):
        try:
            with suppress(OSError, asyncio.IncompleteReadError, asyncio.CancelledError):
                head = (await reader.readuntil(b"\r\n\r\n")).decode()
                length = head.lower().partition("content-length:")[2].split()[:1]
                body = await reader.readexactly(int(length[0])) if length else b"null"
                self.heads.append(head)
                self.times_s.append(asyncio.get_running_loop().time())
                if self.status is None:
                    await reader.read()
                    return
                if self.status == 200:
                    self.messages.append(json.loads(body))
                reply = (
                    f"HTTP/1.1 {self.status} X\r\nConnection: close\r\nContent-Length: {len(SECRET)}\r\n\r\n"
                )
                writer.write((reply + SECRET).encode())
        finally:
            writer.close()


@asynccontextmanager
async def webhook(status=200):
    hook = Webhook()
    hook.status = status
    server = await asyncio.start_server(hook.serve, "127.0.0.1", 0)
    hook.port = server.sockets[0].getsockname()[1]
    try:
        yield hook
    finally:
        server.close()


class Mailbox:
    def __init__(self):
        self.url = ""
        self.mails = []
        self.recipients = []
        self.refused = set()  # addresses
        self.stalls = False  # it takes a mail, and never says so

    async def handle_DATA(self, server, session, envelope):
        if self.refused.intersection(envelope.rcpt_tos):
            return "550 No such mailbox"
        self.mails.append(message_from_bytes(envelope.content, policy=policy.default))
        self.recipients += envelope.rcpt_tos
        if self.stalls:
            await asyncio.Event().wait()
        return "250 OK"


@asynccontextmanager
async def mail_server():
    box = Mailbox()
    server = await asyncio.get_running_loop().create_server(
        lambda: SMTP(box, hostname="localhost", timeout=1e9), "127.0.0.1", 0
    )
    box.url = (
        f"mailto://127.0.0.1:{server.sockets[0].getsockname()[1]}?from=site@example.org&to=me@example.org"
    )
    try:
        yield box
    finally:
        server.close()


async def delivered(gateway, seconds):
    """Lets this much virtual time pass. It nearly stands still while a delivery is on its thread."""
    for _ in range(seconds):
        await asyncio.sleep(1)
        while any(own.delivery and not own.delivery.done() for own in gateway.notifier.receivers):
            time.sleep(0.002)
            await asyncio.sleep(0.001)
