"""What a charger has measured, as control sees it, and how often it is asked to."""

from msgspec import Struct
from msgspec.structs import force_setattr

from gateway.site.model import ControlSettings
from gateway.values.phases import PartialCurrents

POINT_STALE_S = 45.0  # a measuring point guards no fuse, so it may report more slowly than a circuit's meter
LONGEST_SAMPLE_INTERVAL_S = 10  # whatever the cycle, a surprise must show in time to end within 30 s
QUICK_PERIOD_S = 20.0  # readings that come more rarely cannot end a surprise in time
POWER_FACTOR = 0.95  # the poorest that a charging car is taken to have
MISSED_REPORTS = 2.5  # after this many reporting periods, a reading is stale


def sample_interval_s(control: ControlSettings) -> int:
    """How often chargers are asked to report."""
    return min(int(control.interval_s), LONGEST_SAMPLE_INTERVAL_S)


class Reading(Struct, frozen=True, gc=False):
    """The best that one sample says. Power and register are given only to make up for what is missing."""

    current_a: PartialCurrents
    at_s: float
    stale_at_s: float
    least_share: float = 1.0  # of `current_a` that certainly flows; less where it is worked out from power
    draw_a: float = 0.0  # worked out: the current on the busiest measured phase, which is what a limit bounds
    power_w: float | None = None  # only if the current on a wired phase is not measured
    register_wh: float | None = None  # only if the power is not measured either
    voltage_v: float | None = None  # that goes with those two, if the charger measures it
    has_known_pace: bool = True  # the last two gaps between readings were both short, or both long

    def __post_init__(self) -> None:
        l1, l2, l3 = self.current_a
        force_setattr(self, "draw_a", max(l1 or 0.0, l2 or 0.0, l3 or 0.0))

    @property
    def is_quick(self) -> bool:
        """Whether the next reading will come soon enough to end a surprise within 30 s."""
        return self.has_known_pace and self.stale_at_s - self.at_s <= MISSED_REPORTS * QUICK_PERIOD_S

    @property
    def least_draw_a(self) -> float:
        """To blame a charger by, where `draw_a` is to book by."""
        return self.draw_a * self.least_share
