"""Someone who charges, and a group of such people. Field names are the store's column names."""

from datetime import datetime
from decimal import Decimal

from msgspec import Struct

ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"  # safe in an address and in a file's name
EMAIL_PATTERN = r"^[A-Za-z0-9._%+'=-]+@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*$"
NAME_PATTERN = r"^[^\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]*$"  # a workbook cannot hold these
LONGEST_NAME = 200
REMOVED_PREFIX = "removed-"  # of the id under which the totals of a removed person stay


class PriceTerms(Struct, frozen=True, kw_only=True):
    """What is left out is taken from the person's group, and then from the site."""

    price_per_kwh: Decimal | None = None  # fixed; never together with a margin
    margin_per_kwh: Decimal | None = None  # on top of the site's cost
    monthly_fee: Decimal | None = None
    tax_percent: Decimal | None = None


class Group(PriceTerms, frozen=True, kw_only=True):
    id: str
    name: str


class Person(PriceTerms, frozen=True, kw_only=True):
    id: str
    name: str
    created: datetime
    group_id: str | None = None
    email: str | None = None
    language: str | None = None  # None: the site's
    energy_kwh: float | None = None  # the usual need, for a card that has none
    stay_h: float | None = None
    chargers: tuple[str, ...] = ()  # the only ones that they may use; empty for all
    own_chargers: tuple[str, ...] = ()  # a session there is theirs, unless its card is someone else's
    budget_kwh: float | None = None  # for each month
    link_key: str | None = None  # the secret in their personal link
    removed: datetime | None = None  # then only totals remain, under an id and a name that tell nothing


class Holding(Struct, frozen=True):
    """A time in which a card or a charger was someone's, for sessions that a charger reports late."""

    thing: str  # "card:" or "charger:", and its key
    person_id: str
    since: datetime
    until: datetime | None = None
