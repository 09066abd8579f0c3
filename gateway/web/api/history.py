"""Mean currents over time."""

from datetime import UTC, datetime
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from pydantic import AwareDatetime, BaseModel

from gateway.web.lookups import TheGateway
from gateway.web.roles import for_viewers

routes = APIRouter()

STEPS_S = (60, 900, 3600, 86_400)
MOST_POINTS = 3000


class Point(BaseModel):
    time: datetime
    current_a: list[float | None]
    power_w: float | None
    limit_a: float | None


class Series(BaseModel):
    step_s: int
    points: list[Point]


@routes.get("/history")
@for_viewers
async def history(
    gateway: TheGateway,
    series: Annotated[str, Query(max_length=200, description="circuit/ID or connector/CHARGER/N")],
    start: AwareDatetime | None = None,
    end: AwareDatetime | None = None,
    hours: Annotated[int, Query(ge=1, le=72_000, description="before the end, without a start")] = 24,
) -> Series:
    """The step grows with the span."""
    end_s = int((end or gateway.clock.utc_now()).timestamp())
    start_s = int(start.timestamp()) if start else end_s - 3600 * hours
    step_s = next((step_s for step_s in STEPS_S if 0 < end_s - start_s <= step_s * MOST_POINTS), None)
    if step_s is None:
        raise HTTPException(422, f"start: must be before the end, by at most {MOST_POINTS} days.")
    points = [
        Point(
            time=datetime.fromtimestamp(mean.at_s, UTC),
            current_a=[mean.l1_a, mean.l2_a, mean.l3_a],
            power_w=mean.power_w,
            limit_a=mean.limit_a,
        )
        for mean in await gateway.history.between(series, start_s, end_s, step_s)
    ]
    return Series(step_s=step_s, points=points)
