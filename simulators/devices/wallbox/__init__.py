"""A wallbox in software that speaks OCPP 1.6J or 2.0.1 and charges a `Car` over a control pilot."""

from simulators.devices.wallbox.box import VirtualWallbox
from simulators.devices.wallbox.faults import Faults
from simulators.devices.wallbox.sessions import FinishedSession

__all__ = ["Faults", "FinishedSession", "VirtualWallbox"]
