"""Whether a wallbox's firmware runs, how far its start-up has come, and whether the station is faulted."""

from dataclasses import dataclass


@dataclass
class RunState:
    powered: bool = True
    hung: bool = False
    boot_accepted: bool = False
    fault_code: str | None = None

    @property
    def running(self) -> bool:
        return self.powered and not self.hung
