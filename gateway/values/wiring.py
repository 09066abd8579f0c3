"""What a meter has shown of the phases that a connector is wired to."""

from msgspec import Struct


class WiringDoubt(Struct, frozen=True, gc=False):
    declared: tuple[int, ...]  # in the site file. The doubt ends when that changes
    shown: tuple[int, ...]  # what would explain the steps on the meter
    steps: int = 1  # that showed so, less those that showed as declared
    is_confirmed: bool = False
