"""Mails each month's statements once it is closed.

Mail has no way to tell a repeat, so each one is noted on disk before it goes out. One whose fate a crash has
hidden is not sent again, but raises an alert.
"""

import asyncio
import logging
from collections.abc import Callable, Iterator
from functools import partial

import msgspec

from gateway.errors import StoreError
from gateway.language.text import Text
from gateway.part import Part
from gateway.people.directory import Directory
from gateway.ports.clock import Clock
from gateway.ports.messenger import Failure, Message, Messenger, Trouble
from gateway.runtime.live_site import LiveSite
from gateway.runtime.notifications.receiver import FAILURES_TO_ALERT
from gateway.runtime.notifications.wording import explained
from gateway.runtime.records.statements import Statements
from gateway.site.statement_mail import StatementMail
from gateway.statements.model import MonthStatements
from gateway.statements.month import Month
from gateway.statements.papers import letters
from gateway.statements.papers.printer import Printer
from gateway.store.notes import Note
from gateway.values.alert import Alert

log = logging.getLogger(__name__)

LOOK_EVERY_S = 60.0
LONGEST_WAIT_S = 3600.0
FINISH_WITHIN_S = 3.0  # for a mail that is under way when the gateway stops
DOUBT_STANDS_S = 24 * 3600.0
MOST_MONTHS_BACK = 3
OPERATOR = ""  # in place of a person's id


class Progress(msgspec.Struct):
    first_month: str | None = None  # the one that ran when mail was switched on
    done: set[str] = set()  # months
    sent: dict[str, set[str]] = {}  # to whom, in the months that are not done
    under_way: tuple[str, str] | None = None  # the month, and to whom


class StatementMailer(Part):
    def __init__(
        self,
        site: LiveSite,
        statements: Statements,
        people: Directory,
        printer: Printer,
        messenger: Messenger,
        note: Note,
        clock: Clock,
    ) -> None:
        self._site = site
        self._statements = statements
        self._people = people
        self._printer = printer
        self._messenger = messenger
        self._note = note
        self._clock = clock
        self._progress = Progress()
        self._delivery: asyncio.Task[Failure | None] | None = None
        self._trouble: Text | None = None
        self._failed_rounds = 0
        self._doubt: tuple[str, str] | None = None
        self._doubt_until_s = 0.0

    async def restore(self) -> None:
        self._progress = msgspec.convert(await self._note.load() or {}, Progress)
        self._doubt, self._progress.under_way = self._progress.under_way, None
        self._doubt_until_s = self._clock.now_s() + DOUBT_STANDS_S

    async def run(self) -> None:
        followed, due_s, is_saved = self._site.stated.file.statement_mail, 0.0, self._doubt is None
        while True:
            if (settings := self._site.stated.file.statement_mail) != followed:
                followed, due_s, self._failed_rounds = settings, 0.0, 0
            if self._clock.now_s() >= due_s:
                try:
                    if not is_saved:
                        await self._write()
                    self._trouble, is_saved = await self._round(settings), True
                except Exception as error:
                    if not isinstance(error, StoreError):
                        log.exception("Mailing the statements failed")
                    self._trouble, is_saved = (
                        Text("Statements cannot be made for mailing. Check the disk and the log."),
                        False,
                    )
                self._failed_rounds = self._failed_rounds + 1 if self._trouble else 0
                wait_s = min(LOOK_EVERY_S * (2 ** min(self._failed_rounds, 10) - 1), LONGEST_WAIT_S)
                due_s = self._clock.now_s() + wait_s
            await asyncio.sleep(LOOK_EVERY_S)

    async def close(self) -> None:
        if self._delivery:
            await asyncio.wait([self._delivery], timeout=FINISH_WITHIN_S)
            self._delivery.cancel()
            await asyncio.gather(self._delivery, return_exceptions=True)

    def alerts(self) -> Iterator[Alert]:
        if self._trouble and self._failed_rounds >= FAILURES_TO_ALERT:
            yield Alert("statement-mail-failed", "statement_mail", self._trouble)
        if self._doubt and self._clock.now_s() < self._doubt_until_s:
            message = Text(
                "The gateway stopped while it mailed the statement for %(month)s to %(recipient)s. "
                "Ask whether it has arrived; it is not sent again.",
                month=self._doubt[0],
                recipient=_recipient(self._doubt[1]),
            )
            yield Alert("statement-mail-failed", self._doubt[0], message)

    async def _round(self, settings: StatementMail | None) -> Text | None:
        """Returns what went wrong."""
        progress = self._progress
        running = self._statements.running_month
        first_month = (progress.first_month or str(running)) if settings else None
        if first_month != progress.first_month:
            progress.first_month = first_month
            await self._write()
        if not settings or not first_month or not await self._statements.trusted_now():
            return None
        await self._forget_reopened()
        month, trouble = running, None
        for _ in range(MOST_MONTHS_BACK):
            month = month.previous
            if str(month) >= first_month and str(month) not in progress.done:
                trouble = await self._mail_month(month, settings) or trouble
        return trouble

    async def _forget_reopened(self) -> None:
        """What a wrong clock has mailed early is mailed again when its month is truly over."""
        if (first_open := self._statements.first_open) is None:
            return
        progress, key = self._progress, str(first_open)
        reopened = {month for month in (*progress.done, *progress.sent) if month >= key}
        if reopened or (progress.first_month or "") > str(max(first_open, self._statements.running_month)):
            progress.first_month = progress.first_month and min(progress.first_month, key)
            progress.done -= reopened
            progress.sent = {month: whom for month, whom in progress.sent.items() if month < key}
            await self._write()

    async def _mail_month(self, month: Month, settings: StatementMail) -> Text | None:
        statements, key, trouble = await self._statements.month(month), str(month), None
        if not statements.head.is_closed:
            return None
        for whom, write_letter in self._letters(statements, settings):
            if self._site.stated.file.statement_mail != settings:
                return None
            if whom in self._progress.sent.get(key, ()):
                continue
            message = await self._printer.do(write_letter)
            self._delivery = asyncio.create_task(self._deliver(settings, message, key, whom))
            if failure := await asyncio.shield(self._delivery):
                trouble = Text(
                    "The statement for %(month)s cannot be mailed to %(recipient)s. Mail server: %(why)s",
                    month=key,
                    recipient=_recipient(whom),
                    why=explained(failure),
                )
                if failure.trouble is not Trouble.REFUSED:  # the others would fail alike
                    break
        if not trouble:
            self._progress.done.add(key)
            self._progress.sent.pop(key, None)
            await self._write()
            log.info("The statements for %s have been mailed", month)
        return trouble

    def _letters(
        self, statements: MonthStatements, settings: StatementMail
    ) -> Iterator[tuple[str, Callable[[], Message]]]:
        file, without_address = self._site.stated.file, []
        for statement in statements.people if settings.to_people else ():
            person = self._people.get(statement.person_id)
            if person and person.email:
                yield person.id, partial(letters.to_person, statements, statement, person, file)
            elif person:
                without_address.append(statement)
        yield OPERATOR, partial(letters.to_operator, statements, without_address, file)

    async def _deliver(
        self, settings: StatementMail, message: Message, month: str, whom: str
    ) -> Failure | None:
        progress = self._progress
        sent = progress.sent.setdefault(month, set())
        sent.add(whom)
        progress.under_way = (month, whom)
        try:
            await self._write()
        except StoreError:
            sent.discard(whom)
            progress.under_way = None
            raise
        if failure := await self._messenger.send(settings.url.get_secret_value(), message):
            sent.discard(whom)
        progress.under_way = None
        await self._write()
        return failure

    async def _write(self) -> None:
        await self._note.write(msgspec.to_builtins(self._progress))


def _recipient(whom: str) -> Text:
    return Text("the operator") if whom == OPERATOR else Text("the person with the ID %(id)s", id=whom)
