"""The ways in which a virtual wallbox can be told to misbehave."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass
class Faults:
    """Set a field at any time; it takes effect at once."""

    silent: bool = False  # the socket stays open, but no OCPP frame gets in or out
    offline: bool = False  # the link is cut, and stays down
    rejects_profiles: bool = False
    reply_delay_s: float = 0.0  # SetChargingProfile is applied and answered this much later
    ignores_limits: bool = False  # profiles are accepted, and the maximum is offered all the same
    watts_only: bool = False  # and it does not say so when asked
    level_0_only: bool = False
    refuses_tx_profiles: bool = False
    ignores_expiry: bool = False
    drops_limits_offline: bool = False  # all its profiles are lost with the link
    clock_offset_s: float = 0.0  # how far its calendar is ahead; it ignores the time that it is told

    def __post_init__(self) -> None:
        self._watchers: list[Callable[[], None]] = []

    def watch(self, on_change: Callable[[], None]) -> None:
        self._watchers.append(on_change)

    def __setattr__(self, name: str, value: object) -> None:
        super().__setattr__(name, value)
        for on_change in getattr(self, "_watchers", ()):
            on_change()
