"""What every part of a site file, and of a profile, has in common."""

from pydantic import BaseModel, ConfigDict

MIN_CURRENT_A = 6  # IEC 61851-1 cannot signal a smaller offer
MAX_CURRENT_A = 80  # nor a larger one


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
