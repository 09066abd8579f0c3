"""The plan in force, and the prices and forecasts that it rests on."""

import asyncio
from datetime import UTC, datetime
from typing import Literal

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from gateway.planning.document import PlanDocument, document_of
from gateway.planning.inputs.quarters import QUARTER_S
from gateway.planning.inputs.series import Series
from gateway.runtime.plans.outside_series import SeriesRequest
from gateway.site.energy import SeriesKind
from gateway.tables.hints import Hints
from gateway.tables.rows import read_csv
from gateway.tables.series import header_score, series_in
from gateway.text_files import decode_text
from gateway.web.api.tags import CSV_BODY
from gateway.web.lookups import TheActor, TheGateway
from gateway.web.roles import for_operators, for_viewers

routes = APIRouter()

UPLOAD = "The file"


class PlanStatus(BaseModel):
    plan: PlanDocument | None
    currency: str
    self_consumption: float | None = Field(description="measured in the last 24 hours")
    autarky: float | None


class ErrorBand(BaseModel):
    hour: int
    samples: int
    first_decile_w: float
    last_decile_w: float


class SeriesPoint(BaseModel):
    time: datetime
    value: float


class SeriesTaken(BaseModel):
    hours: float
    warnings: list[str] = []


@routes.get("/plan")
@for_viewers
async def plan(gateway: TheGateway) -> PlanStatus:
    """`plan` is null while there is none. Its powers are means over each slot."""
    self_consumption, autarky = await gateway.planner.past.own_shares()
    made = gateway.planner.plan
    return PlanStatus(
        plan=made and document_of(made),
        currency=gateway.site.file.tariff.currency,
        self_consumption=self_consumption,
        autarky=autarky,
    )


@routes.get("/forecast-errors")
@for_viewers
async def forecast_errors(gateway: TheGateway) -> dict[str, list[ErrorBand]]:
    """Forecast less truth for `load`, `pv` and their `net`, by the hour of the day, over the last two weeks."""
    return {
        kind: [
            ErrorBand(
                hour=hour,
                samples=len(own.samples_w),
                first_decile_w=round(own.deciles_w[0]),
                last_decile_w=round(own.deciles_w[1]),
            )
            for hour, own in sorted(by_hour.items())
        ]
        for kind, by_hour in (await gateway.planner.past.errors()).items()
    }


@routes.get("/series/{kind}")
@for_viewers
async def series(gateway: TheGateway, kind: SeriesKind) -> list[SeriesPoint]:
    """What has been sent or read from a file, by the quarter of an hour."""
    values = gateway.planner.series.values.get(kind, {})
    return [
        SeriesPoint(time=datetime.fromtimestamp(q * QUARTER_S, UTC), value=values[q]) for q in sorted(values)
    ]


@routes.put("/series/{kind}")
@for_operators
async def put_series(
    gateway: TheGateway, actor: TheActor, kind: SeriesKind, request: SeriesRequest
) -> SeriesTaken:
    """It replaces what was there for the same times, and is kept across restarts."""
    return SeriesTaken(
        hours=await gateway.planner.series.put(actor, kind, request.series(gateway.site.file.timezone)) / 4
    )


@routes.post("/series/{kind}/import", openapi_extra=CSV_BODY)
@for_operators
async def import_series(
    gateway: TheGateway,
    actor: TheActor,
    kind: SeriesKind,
    request: Request,
    column: str | None = None,
    unit: str | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
) -> SeriesTaken:
    """The same from a CSV file, such as ENTSO-E's export."""
    decoded = decode_text(await request.body(), UPLOAD)
    warnings, hints = list(decoded.warnings), Hints(gateway.site.file.timezone, dates, decimal)

    def read() -> Series:
        return series_in(read_csv(decoded.text, UPLOAD, header_score), UPLOAD, hints, None, warnings).series(
            kind, column, unit
        )

    quarters = await gateway.planner.series.put(actor, kind, await asyncio.to_thread(read))
    return SeriesTaken(hours=quarters / 4, warnings=warnings)


@routes.delete("/series/{kind}", status_code=204)
@for_operators
async def clear_series(gateway: TheGateway, actor: TheActor, kind: SeriesKind) -> None:
    """What comes from a file stays."""
    await gateway.planner.series.clear(actor, kind)
