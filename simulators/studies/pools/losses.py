"""A pool's sites on a feeder, one at each house, drawing evenly on the three phases."""

import threading
import uuid
from dataclasses import dataclass, field

import numpy as np

from simulators.studies.feeder.network import Feeder
from simulators.studies.feeder.power_flow import PowerFlow

LOWEST_PU, HIGHEST_PU = 0.9, 1.1
_kept = threading.local()  # a model serves one thread, and cannot be sent to another process


@dataclass(frozen=True)
class FeederLosses:
    feeder: Feeder
    id: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __call__(self, imports_kw: tuple[float, ...]) -> float | None:
        if getattr(_kept, "id", None) != self.id:
            _kept.id, _kept.flow = self.id, PowerFlow(self.feeder.reduced())
        loads = np.zeros((1, len(self.feeder.houses), 3), complex)
        loads[0, : len(imports_kw)] = np.array(imports_kw)[:, None] * 1000 / 3
        flows = _kept.flow.solve(loads)
        per_unit = flows.bus_v / (self.feeder.transformer.low_v / 3**0.5)
        return (
            float(flows.losses_w[0]) / 1000
            if per_unit.min() >= LOWEST_PU and per_unit.max() <= HIGHEST_PU
            else None
        )
