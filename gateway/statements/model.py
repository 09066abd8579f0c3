"""What a month's statements hold. Money is decimal, energy is in whole watt-hours, and times are in UTC."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from enum import StrEnum

from msgspec import Struct

from gateway.statements.month import Month


class LineKind(StrEnum):
    SESSION = "session"
    GAP = "gap"  # what a charger's register gained between two sessions


class Mark(StrEnum):
    START_UNMEASURED = "start-unmeasured"  # energy before the first reading may be missing
    END_UNMEASURED = "end-unmeasured"  # likewise after the last
    METER_JUMPED = "meter-jumped"  # so the energy may differ from the difference of the readings
    NO_PRICE = "no-price"  # no price was set, or the site's cost is unknown: the amount is 0
    LATE = "late"  # it ended in a month that was already closed
    CORRECTION = "correction"  # the difference from what an earlier statement said; it may be negative
    ASSIGNED = "assigned"  # from nobody in a closed month: plus for the person, minus among the unassigned


DOUBTS = frozenset({Mark.START_UNMEASURED, Mark.END_UNMEASURED, Mark.METER_JUMPED})


class Line(Struct, frozen=True, gc=False):
    kind: LineKind
    session_id: int  # for a gap, of the session after it
    charger: str
    connector: int | None
    id_tag: str | None
    started: datetime
    ended: datetime
    meter_start_wh: int | None
    meter_stop_wh: int | None
    energy_wh: int
    solar_share: Decimal | None = None  # 0 to 1, where it was measured
    price_per_kwh: Decimal | None = None  # before tax; the mean, if it follows the site's cost
    amount: Decimal = Decimal("0.00")  # before tax, rounded once; 0 for an unassigned line
    tax_percent: Decimal = Decimal(0)
    marks: tuple[Mark, ...] = ()

    @property
    def id(self) -> str:
        """Names its energy to the route that assigns it."""
        return f"{self.kind}-{self.session_id}"

    @property
    def energy_kwh(self) -> Decimal:
        return in_kwh(self.energy_wh)

    @property
    def is_doubtful(self) -> bool:
        return not DOUBTS.isdisjoint(self.marks)


class Head(Struct, frozen=True):
    month: Month
    site: str
    operator: str | None
    address: str | None  # the operator's; it may have several lines
    timezone: str
    currency: str
    is_closed: bool  # otherwise it is provisional


class Tax(Struct, frozen=True):
    percent: Decimal
    net: Decimal  # what it is levied on
    amount: Decimal


class Totals(Struct, frozen=True):
    energy_wh: int
    energy_amount: Decimal  # the sum of the lines
    monthly_fee: Decimal
    taxes: tuple[Tax, ...]  # one for each rate above 0

    @property
    def energy_kwh(self) -> Decimal:
        return in_kwh(self.energy_wh)

    @property
    def net(self) -> Decimal:
        return self.energy_amount + self.monthly_fee

    @property
    def tax(self) -> Decimal:
        return sum((tax.amount for tax in self.taxes), Decimal("0.00"))

    @property
    def amount(self) -> Decimal:
        """With the fee and the tax."""
        return self.net + self.tax


class Statement(Struct, frozen=True):
    """One person's."""

    person_id: str
    name: str  # empty once the person has been removed, or the names of that time have
    group: str | None
    lines: tuple[Line, ...]  # by their end
    totals: Totals


class MonthStatements(Struct, frozen=True):
    head: Head
    people: tuple[Statement, ...]  # by name; those with a line or a fee
    unassigned: tuple[Line, ...]

    def of(self, person_id: str) -> Statement | None:
        return next((statement for statement in self.people if statement.person_id == person_id), None)

    @property
    def unassigned_wh(self) -> int:
        return sum(line.energy_wh for line in self.unassigned)

    @property
    def unassigned_kwh(self) -> Decimal:
        return in_kwh(self.unassigned_wh)

    @property
    def totals(self) -> Totals:
        """Of all people, without the unassigned energy."""
        each = [statement.totals for statement in self.people]
        taxes = [tax for totals in each for tax in totals.taxes]
        return Totals(
            sum(totals.energy_wh for totals in each),
            _sum(totals.energy_amount for totals in each),
            _sum(totals.monthly_fee for totals in each),
            tuple(
                Tax(
                    percent,
                    _sum(tax.net for tax in taxes if tax.percent == percent),
                    _sum(tax.amount for tax in taxes if tax.percent == percent),
                )
                for percent in sorted({tax.percent for tax in taxes})
            ),
        )


def in_kwh(energy_wh: int) -> Decimal:
    return Decimal(energy_wh).scaleb(-3)


def _sum(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, Decimal("0.00"))
