"""Who reads a page: their language, and the site's names and clock."""

from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

from starlette.requests import HTTPConnection

from gateway.language.choosing import wished_locale
from gateway.language.speaking import UNKNOWN, Language, language
from gateway.site.model import SiteFile
from gateway.site.names import Names


@dataclass(frozen=True, slots=True)
class Reader:
    language: Language
    names: Names
    now: datetime

    def say(self, text: str) -> str:
        return self.language.say(text, self.names)

    def when(self, moment: datetime | None, form: str = "") -> str:
        if moment is None:
            return UNKNOWN
        local = moment.astimezone(self.now.tzinfo)
        return local.strftime(form) if form else self.language.moment(local, self.now.date())


def reader_of(request: HTTPConnection, file: SiteFile, now: datetime) -> Reader:
    wished = wished_locale(request.headers.get("accept-language", ""), file.language)
    return Reader(language(*wished), Names(file), now.astimezone(ZoneInfo(file.timezone)))
