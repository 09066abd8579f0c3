"""A charging session. Field names are the store's column names."""

from datetime import datetime

from msgspec import Struct

# The end was inferred, so the charger's own stop may still come and correct it.
END_INFERRED = "Inferred"
LEAST_SOURCED = 0.9  # of a session's energy, for its solar share to be told
UNPLACED = 0  # the connector of a session whose charger has not named one


class Session(Struct, frozen=True, gc=False):
    id: int  # 0 until stored
    charger: str
    connector: int
    transaction_id: str  # as the charger knows it; empty until stored, if we are to issue it
    start_key: str | None  # the same in every repeat of the start message
    id_tag: str | None
    started: datetime
    ended: datetime | None = None
    end_reason: str | None = None
    meter_start_wh: float | None = None
    baseline_wh: float | None = None  # the register at zero energy; moves when the register jumps
    energy_wh: float | None = None
    meter_jumped: bool = False
    verdict: str | None = None  # on its tag
    stop_key: str | None = None  # of a stop that named no session of ours
    need_energy_wh: float | None = None  # as declared
    need_departure: datetime | None = None
    quality: str | None = None  # its scores, as JSON
    cost: float | None = None  # at the prices of the hours in which it drew
    start_unseen: bool = False  # so `started` is only when we first heard of it
    start_unmeasured: bool = False  # so what it drew before its first reading is missing
    end_unmeasured: bool = False  # likewise after its last
    person_id: str | None = None  # whose card or charger it was at the start
    price: str | None = None  # the terms that held for its person then, as JSON
    solar_wh: float = 0.0
    sourced_wh: float = 0.0  # the part of its energy whose solar share was measured

    @property
    def readings_wh(self) -> tuple[int | None, int | None]:
        """The register at its start and at its end, or now. Unless it jumped, they differ by the energy."""
        if self.meter_start_wh is None or self.energy_wh is None:
            return None, None
        baseline_wh = self.meter_start_wh if self.baseline_wh is None else self.baseline_wh
        start_wh = self.meter_start_wh if self.meter_jumped else baseline_wh
        # Sums of floats are a hair off, and the same reading must round the same way in two sessions.
        return round(round(start_wh, 3)), round(round(baseline_wh + self.energy_wh, 3))

    @property
    def final_readings_wh(self) -> tuple[int | None, int | None]:
        """The same, without a second one while it runs."""
        start_wh, stop_wh = self.readings_wh
        return start_wh, stop_wh if self.ended else None

    @property
    def solar_share(self) -> float | None:
        is_known = self.sourced_wh and self.sourced_wh >= LEAST_SOURCED * (self.energy_wh or 0.0)
        return self.solar_wh / self.sourced_wh if is_known else None

    @property
    def unmeasured(self) -> list[str]:
        return ["start"] * self.start_unmeasured + ["end"] * self.end_unmeasured
