"""What an operator has set for one connector, over what the site file says."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from gateway.site.grid import SolarMode
from gateway.site.model import MAX_PRIORITY

PAUSED = "paused"
BOOST_PRIORITY = MAX_PRIORITY + 1


class Steering(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)
    mode: Literal["auto", "paused", "boost"] = Field("auto", description="back to auto when the car leaves")
    priority: int | None = Field(None, ge=0, le=MAX_PRIORITY, description="null: as in the site file")
    solar: SolarMode | None = Field(None, description="null: as in the site file")


UNSTEERED = Steering()
