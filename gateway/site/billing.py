"""The site file's keys for what people pay, and for the head of their statements."""

from pydantic import Field, ValidationInfo, field_validator

from gateway.site.energy import MAX_PRICE
from gateway.site.section import Section
from gateway.site.words import ShownName


class BillingSettings(Section):
    """The prices hold for whoever has none of their own, and none from their group."""

    price_per_kwh: float | None = Field(None, ge=0, le=MAX_PRICE)
    margin_per_kwh: float | None = Field(None, ge=-MAX_PRICE, le=MAX_PRICE)
    monthly_fee: float = Field(0, ge=0, le=100 * MAX_PRICE)
    tax_percent: float = Field(0, ge=0, le=100)
    operator: ShownName | None = None
    address: str | None = Field(None, max_length=300)

    @field_validator("margin_per_kwh")
    @classmethod
    def _excludes_a_fixed_price(cls, margin: float | None, info: ValidationInfo) -> float | None:
        if margin is not None and info.data.get("price_per_kwh") is not None:
            raise ValueError("cannot go with a fixed `price_per_kwh`. Keep one of the two.")
        return margin
