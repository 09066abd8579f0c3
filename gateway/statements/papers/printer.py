"""Turns statements into files and pages on a thread of its own, so that no control cycle waits for one."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from gateway.documents.formats import MEDIA_TYPES, Format, written
from gateway.language.choosing import LANGUAGES, LanguageCode
from gateway.language.speaking import Language
from gateway.part import Part
from gateway.ports.messenger import Attachment
from gateway.statements.model import MonthStatements, Statement
from gateway.statements.papers.file_names import file_name
from gateway.statements.papers.wording import Wording
from gateway.values.person import Person

T = TypeVar("T")

MOST_WAITING = 20


def own_language(person: Person | None) -> LanguageCode | None:
    return next((code for code in LANGUAGES if person and code == person.language), None)


def printed(
    month: MonthStatements,
    statement: Statement | None,
    kind: Format,
    language: Language,
    charger_name: Callable[[str], str],
) -> Attachment:
    """Without a person's statement, the site's. It blocks."""
    wording = Wording(month, language, charger_name)
    document = wording.of_person(statement) if statement else wording.of_site(with_sessions=kind != "pdf")
    name = file_name(month.head.month, statement.person_id if statement else None, kind)
    return Attachment(name, MEDIA_TYPES[kind], written(document, kind))


class Printer(Part):
    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "printer")
        self._waiting = 0

    @property
    def is_busy(self) -> bool:
        return self._waiting >= MOST_WAITING

    async def do(self, job: Callable[[], T]) -> T:
        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, job)
        finally:
            self._waiting -= 1

    async def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
