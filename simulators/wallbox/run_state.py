"""Whether a wallbox's firmware runs, and how far its start-up has come."""

from dataclasses import dataclass


@dataclass
class RunState:
    powered: bool = True
    hung: bool = False
    boot_accepted: bool = False

    @property
    def running(self) -> bool:
        return self.powered and not self.hung
