"""How a charger departs from the standard. The defaults describe one that does not."""

from typing import Literal, Self

from pydantic import Field, field_validator

from gateway.site.section import MIN_CURRENT_A, Section

Purpose = Literal["transaction", "default", "station"]
Kind = Literal["absolute", "relative"]
Unit = Literal["A", "W"]
Reports = Literal["currents", "power", "energy", "nothing"]
SetUpStep = Literal[
    "read-settings",
    "measurands",
    "sample-interval",
    "ping-interval",
    "trigger-boot",
    "trigger-status",
    "trigger-readings",
    "device-model",
    "clear-profiles",
]


class Quirks(Section):
    protocol: Literal["1.6", "2.0.1"] | None = None
    purpose: Purpose = "transaction"
    kind: Kind = "absolute"
    stack_level: int = Field(0, ge=0, le=1000)
    unit: Unit = "A"
    steps_a: tuple[int, ...] = Field((), max_length=100)
    pause: Literal["zero", "one-amp", "avoid", "remote-stop"] = "zero"
    expiry: Literal["unproven", "proven", "watchdog", "none"] = "unproven"
    offline: Literal["keeps-limits", "drops-limits"] = "keeps-limits"
    lease_end: Literal["both", "duration"] = "both"
    after_power_cut: Literal["unproven", "keeps-fallback", "unlimited"] = "unproven"
    keys_per_message: int | None = Field(None, ge=1, le=100)
    resend_on_resume: bool = False
    sample_interval_s: int | None = Field(None, ge=1, le=300)
    reports: Reports = "currents"  # for the simulators; a real charger is asked for currents all the same
    readings_on_connector_0: bool = False
    reports_grid_phases: bool = False
    skip: tuple[SetUpStep, ...] = ()

    @field_validator("steps_a")
    @classmethod
    def _starts_at_the_minimum(cls, steps_a: tuple[int, ...]) -> tuple[int, ...]:
        if steps_a and min(steps_a) != MIN_CURRENT_A:
            raise ValueError(f"must have {MIN_CURRENT_A} as its lowest step, as in [6, 8, 10, 13, 16].")
        return tuple(sorted(set(steps_a)))

    @property
    def pauses_badly(self) -> bool:
        return self.pause in ("avoid", "remote-stop")

    def overridden_by(self, other: "Quirks") -> Self:
        return self.model_copy(update=other.model_dump(exclude_unset=True))

    def rounded_down_a(self, limit_a: int) -> int:
        """The offer that the charger makes of a limit."""
        return max((step for step in self.steps_a if step <= limit_a), default=0) if self.steps_a else limit_a


NO_QUIRKS = Quirks()
