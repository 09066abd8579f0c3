"""An open month: all that is known now, less what the closed months already say.

That one rule covers a late stop, a corrected one, and energy that is assigned afterwards.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from sqlite3 import Connection

from msgspec.structs import replace

from gateway.statements import pricing
from gateway.statements.frozen import thawed
from gateway.statements.lines import gap_line, session_line
from gateway.statements.model import Line, LineKind, Mark, MonthStatements, Statement
from gateway.statements.month import Month
from gateway.statements.settings import Settings
from gateway.store import people, statements
from gateway.values.person import PriceTerms
from gateway.values.session import Session

Entry = tuple[str | None, Line]  # with the id of its person


class Draft:
    def __init__(self, connection: Connection, month: Month, settings: Settings) -> None:
        self._connection = connection
        self._month = month
        self._settings = settings
        self._start, self._end = month.start(settings.zone), month.end(settings.zone)
        self._people = {person.id: person for person in people.load(connection)}
        self._groups = {group.id: group for group in people.load_groups(connection)}
        self._has_closed = (last_closed := statements.last_closed(connection)) is not None
        takes_late_ones = last_closed == str(month.previous)
        self.sessions = statements.unsettled(connection, None if takes_late_ones else self._start, self._end)

    def statements(self) -> MonthStatements:
        lines: dict[str | None, list[Line]] = defaultdict(list)
        for person_id, line in sorted(self._entries(), key=lambda e: (e[1].ended, e[1].session_id)):
            lines[person_id].append(line)
        unassigned = tuple(lines.pop(None, ()))
        person_ids = {key for key in lines if key} | {key for key in self._people if self._fee(key)}
        each = [self._statement(person_id, lines[person_id]) for person_id in person_ids]
        each.sort(key=lambda statement: (statement.name.casefold(), statement.person_id))
        return MonthStatements(self._settings.head(self._month, is_closed=False), tuple(each), unassigned)

    def _entries(self) -> Iterator[Entry]:
        for session in self.sessions.values():
            yield from self._of_session(session)
            yield from self._of_gap(session)
        for session in self._settled_followers():
            yield from self._of_gap(session)

    def _settled_followers(self) -> list[Session]:
        """A late session fills a gap that a closed month lists before the session after it."""
        found: dict[int, Session] = {}
        for session in self.sessions.values():
            if self._has_closed and session.started < self._start:
                places = [session.connector] if session.connector else self._connectors(session)
                for connector in places:
                    after = statements.measured_after(self._connection, session, connector)
                    if after and after.ended and not statements.is_unsettled(self._connection, after.id):
                        found[after.id] = after
        return list(found.values())

    def _connectors(self, session: Session) -> list[int]:
        return statements.connectors_of(self._connection, session.charger)

    def _of_session(self, session: Session) -> Iterator[Entry]:
        line = session_line(session)
        earlier = self._earlier(line)
        # Without energy, it is worth a line only to a person, or as a doubt.
        if earlier or line.energy_wh or (session.connector and (session.person_id or line.is_doubtful)):
            yield from self._news(line, earlier, session.person_id, session.price, session.cost)

    def _of_gap(self, session: Session) -> Iterator[Entry]:
        if (line := gap_line(self._connection, session)) is None:
            return
        earlier = self._earlier(line)
        if earlier or line.energy_wh:
            person_id, price = statements.gap_assignment(self._connection, session.id) or (None, None)
            yield from self._news(line, earlier, person_id, price, None)

    def _earlier(self, line: Line) -> list[Entry]:
        found = statements.lines_about(self._connection, line.session_id)
        return [(stored.person_id, thawed(stored)) for stored in found if stored.kind == line.kind]

    def _news(
        self,
        line: Line,
        earlier: Sequence[Entry],
        person_id: str | None,
        price: str | None,
        cost: float | None,
    ) -> Iterator[Entry]:
        # Energy stays with whoever was charged for it, also when its session has lost its name.
        person_id = next((owner for owner, _ in earlier if owner), person_id)
        whole = self._priced(line, person_id, price, cost) if person_id else line
        if not earlier:
            is_late = line.ended < self._start and line.kind is LineKind.SESSION
            yield person_id, _marked(whole, Mark.LATE) if is_late else whole
        elif own := [said for owner, said in earlier if owner == person_id]:
            if missing_wh := whole.energy_wh - sum(said.energy_wh for said in own):
                amount = whole.amount - sum(said.amount for said in own)
                yield person_id, _marked(_rest(whole, own[-1], missing_wh, amount), Mark.CORRECTION)
        else:
            listed_wh = sum(said.energy_wh for _, said in earlier)
            yield None, _marked(replace(line, energy_wh=-listed_wh), Mark.ASSIGNED)
            yield person_id, _marked(whole, Mark.ASSIGNED)

    def _priced(self, line: Line, person_id: str, price: str | None, cost: float | None) -> Line:
        terms = pricing.from_record(price) if price else self._terms(person_id)
        per_kwh, amount = pricing.price_and_amount(terms, line.energy_wh, cost)
        line = replace(
            line, price_per_kwh=per_kwh, amount=amount, tax_percent=terms.tax_percent or Decimal(0)
        )
        return _marked(line, Mark.NO_PRICE) if per_kwh is None and line.energy_wh else line

    def _terms(self, person_id: str) -> PriceTerms:
        person = self._people.get(person_id)
        group = self._groups.get(person.group_id or "") if person else None
        return pricing.in_force(person, group, self._settings.prices)

    def _fee(self, person_id: str) -> Decimal:
        """Whole, for everyone who is on the list when the month ends."""
        person = self._people.get(person_id)
        if person is None or person.removed or person.created >= self._end:
            return pricing.NOTHING
        return self._terms(person_id).monthly_fee or pricing.NOTHING

    def _statement(self, person_id: str, lines: Sequence[Line]) -> Statement:
        person = self._people.get(person_id)
        group = self._groups.get(person.group_id or "") if person else None
        totals = pricing.totals(lines, self._fee(person_id), self._terms(person_id).tax_percent or Decimal(0))
        name = person.name if person and not person.removed else ""
        return Statement(person_id, name, group.name if group else None, tuple(lines), totals)


def _marked(line: Line, mark: Mark) -> Line:
    return replace(line, marks=(*line.marks, mark))


def _rest(whole: Line, said: Line, energy_wh: int, amount: Decimal) -> Line:
    """If only the last reading has moved on, the line goes from the old one to the new."""
    goes_on = said.meter_stop_wh is not None and said.meter_stop_wh + energy_wh == whole.meter_stop_wh
    start_wh = said.meter_stop_wh if goes_on else whole.meter_start_wh
    return replace(whole, meter_start_wh=start_wh, energy_wh=energy_wh, amount=amount)
