"""Monthly statements, as the API shows them."""

import asyncio
from datetime import datetime
from decimal import Decimal
from typing import Annotated

from fastapi import APIRouter, Path, Response
from pydantic import BaseModel, ConfigDict, Field

from gateway.statements.model import Line, LineKind, Mark, MonthStatements, Statement, Totals, in_kwh
from gateway.statements.month import Month
from gateway.web.lookups import TheActor, TheGateway
from gateway.web.roles import for_operators

routes = APIRouter()

MOST_AT_ONCE = 1000
MonthText = Annotated[str, Path(description="YYYY-MM, in the site's time zone")]


class LineView(BaseModel):
    id: str = Field(description="`session-` or `gap-`, and the session's id")
    kind: LineKind
    session_id: int
    charger: str
    connector: int | None
    id_tag: str | None
    started: datetime
    ended: datetime
    meter_start_wh: int | None
    meter_stop_wh: int | None
    energy_kwh: float
    solar_share: float | None
    price_per_kwh: float | None
    amount: float = Field(description="before tax")
    tax_percent: float
    doubtful: bool
    marks: list[Mark]


class TotalsView(BaseModel):
    energy_kwh: float
    energy_amount: float = Field(description="the sum of the lines")
    monthly_fee: float
    tax: float
    amount: float = Field(description="with the fee and the tax")


class StatementView(TotalsView):
    id: str
    name: str
    group: str | None
    sessions: list[LineView]


class MonthView(BaseModel):
    month: str
    closed: bool
    timezone: str
    currency: str
    operator: str | None
    address: str | None
    people: list[StatementView]
    totals: TotalsView = Field(description="of all people")
    unassigned_kwh: float
    unassigned: list[LineView]


class MonthList(BaseModel):
    months: list[str]


class NewAssignment(BaseModel):
    model_config = ConfigDict(extra="forbid")

    person: str = Field(max_length=200, description="their id")
    lines: list[Annotated[str, Field(max_length=40)]] = Field(
        min_length=1, max_length=MOST_AT_ONCE, description="the ids of unassigned lines"
    )


class Assigned(BaseModel):
    energy_kwh: float


@routes.get("/statements")
@for_operators
async def months(gateway: TheGateway) -> MonthList:
    """The running month and those that hold anything, newest first."""
    return MonthList(months=[str(month) for month in await gateway.statements.months()])


@routes.post("/statements/assignments")
@for_operators
async def assign(gateway: TheGateway, actor: TheActor, body: NewAssignment) -> Assigned:
    """Give unassigned energy to a person. If its month is closed, it goes on the running one."""
    lines = await gateway.statements.assign(body.lines, body.person, actor)
    return Assigned(energy_kwh=float(in_kwh(sum(line.energy_wh for line in lines))))


@routes.get("/statements/{month}", response_model=MonthView)
@for_operators
async def month_statements(gateway: TheGateway, month: MonthText) -> Response:
    """A month that is over never changes. The running one shows the sessions that have ended so far."""
    found = await gateway.statements.month(Month.parse(month))
    # Thousands of lines would hold up a cycle.
    text = await asyncio.to_thread(lambda: _month_view(found).model_dump_json())
    return Response(text, media_type="application/json")


def _month_view(found: MonthStatements) -> MonthView:
    head = found.head
    return MonthView(
        month=str(head.month),
        closed=head.is_closed,
        timezone=head.timezone,
        currency=head.currency,
        operator=head.operator,
        address=head.address,
        people=[_statement_view(statement) for statement in found.people],
        totals=_totals_view(found.totals),
        unassigned_kwh=float(found.unassigned_kwh),
        unassigned=[_line_view(line) for line in found.unassigned],
    )


def _statement_view(statement: Statement) -> StatementView:
    return StatementView(
        id=statement.person_id,
        name=statement.name,
        group=statement.group,
        sessions=[_line_view(line) for line in statement.lines],
        **dict(_totals_view(statement.totals)),
    )


def _totals_view(totals: Totals) -> TotalsView:
    return TotalsView(
        energy_kwh=float(totals.energy_kwh),
        energy_amount=float(totals.energy_amount),
        monthly_fee=float(totals.monthly_fee),
        tax=float(totals.tax),
        amount=float(totals.amount),
    )


def _line_view(line: Line) -> LineView:
    return LineView(
        id=line.id,
        kind=line.kind,
        session_id=line.session_id,
        charger=line.charger,
        connector=line.connector,
        id_tag=line.id_tag,
        started=line.started,
        ended=line.ended,
        meter_start_wh=line.meter_start_wh,
        meter_stop_wh=line.meter_stop_wh,
        energy_kwh=float(line.energy_kwh),
        solar_share=_number(line.solar_share),
        price_per_kwh=_number(line.price_per_kwh),
        amount=float(line.amount),
        tax_percent=float(line.tax_percent),
        doubtful=line.is_doubtful,
        marks=list(line.marks),
    )


def _number(value: Decimal | None) -> float | None:
    """JSON spells a float with the fewest digits that name it, which are the decimal's own."""
    return None if value is None else float(value)
