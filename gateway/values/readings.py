"""What a charger has measured, as control sees it, and how often it is asked to."""

from msgspec import Struct
from msgspec.structs import force_setattr

from gateway.site.model import ControlSettings
from gateway.values.phases import PartialCurrents

POINT_STALE_S = 45.0  # a measuring point guards no fuse, so it may report more slowly than a circuit's meter
LONGEST_SAMPLE_INTERVAL_S = 10  # whatever the cycle, a surprise must show in time to end within 30 s


def sample_interval_s(control: ControlSettings) -> int:
    """How often chargers are asked to report."""
    return min(int(control.interval_s), LONGEST_SAMPLE_INTERVAL_S)


class Reading(Struct, frozen=True, gc=False):
    current_a: PartialCurrents
    at_s: float
    stale_at_s: float
    least_share: float = 1.0  # of `current_a` that certainly flows; less where it is worked out from power
    draw_a: float = 0.0  # worked out: the current on the busiest measured phase, which is what a limit bounds

    def __post_init__(self) -> None:
        l1, l2, l3 = self.current_a
        force_setattr(self, "draw_a", max(l1 or 0.0, l2 or 0.0, l3 or 0.0))

    @property
    def least_draw_a(self) -> float:
        """To blame a charger by, where `draw_a` is to book by."""
        return self.draw_a * self.least_share
