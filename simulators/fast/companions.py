"""What a simulated site needs beside its cars, for the controllers that its site file switches on."""

from typing import TYPE_CHECKING

from simulators.fast.engine import Companion
from simulators.fast.world import World

if TYPE_CHECKING:
    from simulators.feeder.impact import Grid


def companions_for(world: World, grid: "Grid | None") -> list[Companion]:
    return []
