"""What a statement says, whatever its format."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from gateway.documents.document import Cell, Column, Document, Table, shown
from gateway.language.speaking import Language
from gateway.language.text import Text
from gateway.statements.model import Line, LineKind, Mark, MonthStatements, Statement, Totals, in_kwh
from gateway.statements.month import Month

# A mark has the same letter on every statement.
MARKS: dict[Mark | LineKind, tuple[str, Text]] = {
    Mark.START_UNMEASURED: ("A", Text("Doubtful: the start was not measured, so energy may be missing.")),
    Mark.END_UNMEASURED: ("B", Text("Doubtful: the end was not measured, so energy may be missing.")),
    Mark.METER_JUMPED: ("C", Text("Doubtful: the meter jumped, so the energy may differ from its readings.")),
    Mark.NO_PRICE: ("D", Text("No price was known, so the amount is zero.")),
    Mark.LATE: ("E", Text("It belongs to an earlier month, which was already closed.")),
    Mark.CORRECTION: ("F", Text("A correction: the difference from an earlier statement.")),
    Mark.ASSIGNED: ("G", Text("Energy of an earlier month that was assigned to a person afterwards.")),
    LineKind.GAP: ("H", Text("The meter counted this between two sessions.")),
}
PROVISIONAL = Text("Provisional: the month is not closed yet.")
RULE = Text("A session counts in the month in which it ends. Each line is rounded once.")


def month_name(month: Month, language: Language) -> str:
    from babel.dates import format_date

    return format_date(month.first_day, "LLLL y", language.locale)


def name_of(statement: Statement) -> str:
    return statement.name or Text("Name removed")


class Wording:
    def __init__(
        self, month: MonthStatements, language: Language, charger_name: Callable[[str], str]
    ) -> None:
        """`charger_name` takes `CP1/2`, or a charger's id alone."""
        self._month = month
        self._head = month.head
        self._zone = ZoneInfo(month.head.timezone)
        self._language = language
        self._say = language.say
        self._charger_name = charger_name

    def of_person(self, statement: Statement) -> Document:
        lines = statement.lines
        table = Table(
            self._say(Text("Sessions")),
            self._line_columns(lines, is_priced=True),
            self._line_rows(lines, is_priced=True),
            tuple(self._totals(statement.totals)),
        )
        facts = (*self._facts(), (Text("Group"), statement.group), (Text("Tariff"), self._tariff(lines)))
        return self._document(name_of(statement), facts, (table,), lines)

    def of_site(self, *, with_sessions: bool) -> Document:
        month = self._month
        lines = [line for statement in month.people for line in statement.lines] if with_sessions else []
        tables = [self._people()]
        if month.unassigned:
            tables.append(self._unassigned())
        if lines:
            tables.append(self._all_lines(lines))
        return self._document(self._head.site, self._facts(), tables, [*lines, *month.unassigned])

    def _document(
        self,
        subject: str,
        facts: Iterable[tuple[str, str | None]],
        tables: Iterable[Table],
        lines: Sequence[Line],
    ) -> Document:
        used = {mark for line in lines for mark in (*line.marks, line.kind)}
        legend = [f"{letter}: {self._say(text)}" for mark, (letter, text) in MARKS.items() if mark in used]
        return Document(
            self._language,
            self._say(Text("Statement for %(month)s", month=month_name(self._head.month, self._language))),
            self._say(subject),
            tuple((self._say(label), self._say(text)) for label, text in facts if text),
            tuple(tables),
            (*legend, self._say(RULE)),
        )

    def _facts(self) -> Iterator[tuple[str, str | None]]:
        head, day = self._head, self._language.day
        last_day = head.month.next.first_day - timedelta(days=1)
        yield Text("Operator of the site"), head.operator
        yield Text("Postal address"), ", ".join(filter(str.strip, (head.address or "").splitlines()))
        yield Text("Site"), head.site
        yield Text("Month"), f"{day(head.month.first_day)} \N{EN DASH} {day(last_day)}"
        yield Text("Time zone"), head.timezone
        yield Text("State"), None if head.is_closed else PROVISIONAL

    def _tariff(self, lines: Sequence[Line]) -> Text | None:
        if not (prices := {line.price_per_kwh for line in lines if line.price_per_kwh is not None}):
            return None
        ends = (shown(_price(price), self._language) for price in sorted({min(prices), max(prices)}))
        price = " \N{EN DASH} ".join(ends)
        return Text("%(price)s %(currency)s per kWh, before tax", price=price, currency=self._head.currency)

    def _people(self) -> Table:
        month = self._month
        columns = (
            self._column(Text("Person")),
            self._column(Text("Group")),
            self._column(Text("Energy"), "kWh"),
            self._column(Text("Of it doubtful"), "kWh"),
            *(
                self._column(title, self._head.currency)
                for title in (Text("Energy"), Text("Monthly fee"), Text("Tax"), Text("Total"))
            ),
        )
        rows: list[tuple[Cell, ...]] = [
            (
                self._say(name_of(own)),
                own.group or "",
                own.totals.energy_kwh,
                in_kwh(sum(line.energy_wh for line in own.lines if line.is_doubtful)),
                *(own.totals.energy_amount, own.totals.monthly_fee, own.totals.tax, own.totals.amount),
            )
            for own in month.people
        ]
        energy, *money = self._totals(totals := month.totals)
        balance = (
            (self._label(Text("Unassigned energy"), "kWh"), month.unassigned_kwh),
            (self._label(Text("All energy"), "kWh"), totals.energy_kwh + month.unassigned_kwh),
        )
        return Table(self._say(Text("People")), columns, rows, (energy, *balance, *money))

    def _unassigned(self) -> Table:
        lines, title = self._month.unassigned, Text("Unassigned energy")
        return Table(
            self._say(title),
            self._line_columns(lines, is_priced=False),
            self._line_rows(lines, is_priced=False),
            ((self._label(title, "kWh"), self._month.unassigned_kwh),),
        )

    def _all_lines(self, lines: Sequence[Line]) -> Table:
        names = [self._say(name_of(own)) for own in self._month.people for _ in own.lines]
        return Table(
            self._say(Text("Sessions")),
            (self._column(Text("Person")), *self._line_columns(lines, is_priced=True)),
            [(name, *row) for name, row in zip(names, self._line_rows(lines, is_priced=True), strict=True)],
        )

    def _line_columns(self, lines: Sequence[Line], *, is_priced: bool) -> tuple[Column, ...]:
        currency = self._head.currency
        prices = (self._column(Text("Price"), f"{currency}/kWh"), self._column(Text("Amount"), currency))
        return (
            *map(self._column, (Text("Started"), Text("Ended"), Text("Charger"), Text("RFID card"))),
            self._column(Text("Meter at start"), "kWh"),
            self._column(Text("Meter at end"), "kWh"),
            self._column(Text("Energy"), "kWh"),
            *([self._column(Text("Solar"), "%")] if _has_solar(lines) else ()),
            *(prices if is_priced else ()),
            self._column(Text("Note")),
        )

    def _line_rows(self, lines: Sequence[Line], *, is_priced: bool) -> list[tuple[Cell, ...]]:
        has_solar = _has_solar(lines)
        return [
            (
                line.started.astimezone(self._zone),
                line.ended.astimezone(self._zone),
                self._charger_name(f"{line.charger}/{line.connector}" if line.connector else line.charger),
                line.id_tag,
                *(None if wh is None else in_kwh(wh) for wh in (line.meter_start_wh, line.meter_stop_wh)),
                line.energy_kwh,
                *([None if line.solar_share is None else round(line.solar_share * 100)] if has_solar else ()),
                *((_price(line.price_per_kwh), line.amount) if is_priced else ()),
                " ".join(letter for mark, (letter, _) in MARKS.items() if mark in (*line.marks, line.kind)),
            )
            for line in lines
        ]

    def _totals(self, totals: Totals) -> Iterator[tuple[str, Decimal]]:
        currency = self._head.currency
        yield self._label(Text("Energy"), "kWh"), totals.energy_kwh
        if totals.monthly_fee:
            yield self._label(Text("Energy"), currency), totals.energy_amount
            yield self._label(Text("Monthly fee"), currency), totals.monthly_fee
        if totals.taxes:
            yield self._label(Text("Total before tax"), currency), totals.net
        for tax in totals.taxes:
            percent, net = (shown(value, self._language) for value in (tax.percent.normalize(), tax.net))
            label = Text("Tax of %(percent)s %% on %(net)s", percent=percent, net=net)
            yield self._label(label, currency), tax.amount
        yield self._label(Text("Total"), currency), totals.amount

    def _label(self, title: Text, unit: str) -> str:
        return f"{self._say(title)} ({unit})" if unit else self._say(title)

    def _column(self, title: Text, unit: str = "") -> Column:
        return Column(self._label(title, unit), is_number=bool(unit))


def _has_solar(lines: Iterable[Line]) -> bool:
    return any(line.solar_share is not None for line in lines)


def _price(price: Decimal | None) -> Decimal | None:
    """With all its places, and at least two."""
    if price is None:
        return None
    in_cents = price.quantize(Decimal("0.01"))
    return in_cents if in_cents == price else price.normalize()
