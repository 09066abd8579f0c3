"""Words texts, numbers and dates for one reader. Babel is loaded on first use."""

import re
from collections.abc import Callable, Mapping
from datetime import date, datetime
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Protocol

from gateway.language.catalogues import translations
from gateway.language.choosing import LanguageCode
from gateway.language.text import Joined, Plural, Text

if TYPE_CHECKING:
    from babel import Locale

PLACEHOLDER = re.compile(r"%(?:\((\w+)\)([.\d]*[sdfgr])|%)")
UNKNOWN = "\N{EN DASH}"


class NameBook(Protocol):
    def shown(self, placeholder: str, value: str) -> str:
        """The name for an id that fills this placeholder, or else the value itself."""


class Language:
    def __init__(self, code: LanguageCode, country: str = "") -> None:
        self.code = code
        self._country = country

    def gettext(self, template: str) -> str:
        return translations(self.code).gettext(template) if template else ""

    def ngettext(self, one: str, many: str, number: int) -> str:
        return translations(self.code).ngettext(one, many, number)

    def say(self, text: str, names: NameBook | None = None) -> str:
        """A plain `str`, such as a device's own words, stays as it is."""
        if isinstance(text, Joined):
            return self.gettext(text.template).join(self.say(part, names) for part in text.parts)
        if isinstance(text, Plural):
            return self.fill(self.ngettext(text.template, text.many, text.number), text.values, names)
        if isinstance(text, Text):
            return self.fill(self.gettext(text.template), text.values, names)
        return text

    def fill(
        self,
        template: str,
        values: Mapping[str, object],
        names: NameBook | None = None,
        escape: Callable[[str], str] = str,
    ) -> str:
        def worded(found: re.Match[str]) -> str:
            if found[1] is None:
                return "%"
            value, form = values[found[1]], f"%{found[2]}"
            if value is None:
                return UNKNOWN
            if isinstance(value, int | float):
                return (form % value).replace(".", self.decimal_sign)
            if isinstance(value, Text):
                return escape(self.say(value, names))
            text = value if isinstance(value, str) and form == "%s" else form % (value,)
            return escape(names.shown(found[1], text) if names else text)

        return PLACEHOLDER.sub(worded, template)

    @cached_property
    def locale(self) -> "Locale":
        from babel import Locale, UnknownLocaleError

        try:
            return Locale(self.code, self._country or None)
        except UnknownLocaleError:
            return Locale(self.code)

    @cached_property
    def decimal_sign(self) -> str:
        from babel.numbers import get_decimal_symbol

        return get_decimal_symbol(self.locale)

    @cached_property
    def group_sign(self) -> str:
        from babel.numbers import get_group_symbol

        return get_group_symbol(self.locale)

    def number(self, value: float, decimals: int = 1) -> str:
        # Babel's own formatter is too slow for a table of 200 connectors each second.
        english = f"{round(value, decimals) + 0.0:,.{decimals}f}"
        return english.translate({ord(","): self.group_sign, ord("."): self.decimal_sign})

    def money(self, value: float, currency: str) -> str:
        from babel.numbers import format_currency

        return format_currency(value, currency, locale=self.locale)

    def day(self, day: date) -> str:
        from babel.dates import format_date

        return format_date(day, "medium", self.locale)

    def moment(self, moment: datetime, today: date | None = None) -> str:
        """In the zone that it comes with, on a 24-hour clock, and without the date if that is today."""
        return f"{moment:%H:%M}" if moment.date() == today else f"{self.day(moment.date())} {moment:%H:%M}"


@lru_cache(maxsize=32)
def language(code: LanguageCode, country: str = "") -> Language:
    """The country, such as `CH`, changes only how numbers and dates are written."""
    return Language(code, country)
