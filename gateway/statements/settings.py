"""What statements need of the site file. The database keeps a copy of what the gateway last ran with.

So a month that ended while the gateway was down is closed as it stood then, whatever the file says now.
"""

from decimal import Decimal
from sqlite3 import Connection
from zoneinfo import ZoneInfo

import msgspec

from gateway.site.model import SiteFile
from gateway.statements.model import Head
from gateway.statements.month import Month
from gateway.store.database import put
from gateway.values.person import PriceTerms

SUBJECT = "statement-settings"


class Settings(msgspec.Struct, frozen=True):
    site: str = "Site"
    timezone: str = "UTC"
    currency: str = "EUR"
    operator: str | None = None
    address: str | None = None
    prices: PriceTerms = PriceTerms()

    @classmethod
    def of(cls, file: SiteFile) -> "Settings":
        billing = file.billing
        prices = PriceTerms(
            price_per_kwh=_as_typed(billing.price_per_kwh),
            margin_per_kwh=_as_typed(billing.margin_per_kwh),
            monthly_fee=_as_typed(billing.monthly_fee),
            tax_percent=_as_typed(billing.tax_percent),
        )
        return cls(file.name, file.timezone, file.tariff.currency, billing.operator, billing.address, prices)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def head(self, month: Month, *, is_closed: bool) -> Head:
        return Head(month, self.site, self.operator, self.address, self.timezone, self.currency, is_closed)


def stored_settings(connection: Connection) -> Settings | None:
    row = connection.execute("SELECT document FROM notes WHERE subject = ?", (SUBJECT,)).fetchone()
    return msgspec.json.decode(row[0], type=Settings) if row else None


def store_settings(connection: Connection, settings: Settings) -> None:
    put(connection, "notes", {"subject": SUBJECT, "document": msgspec.json.encode(settings).decode()})


def _as_typed(number: float | None) -> Decimal | None:
    """A float's shortest spelling gives back the digits in the file."""
    return None if number is None else Decimal(repr(number).removesuffix(".0"))
