"""What the grid controllers see in a scenario without a feeder: the nominal voltage everywhere."""

from dataclasses import replace

from msgspec import structs

from gateway.control.snapshot import MeterReading, Snapshot
from simulators.studies.fast.engine import Engine


class StiffGrid:
    def amend(self, engine: Engine, snapshot: Snapshot) -> Snapshot:
        file, now_s = engine.world.site.file, snapshot.now_s
        volts, idle = (file.voltage_v,) * 3, MeterReading((0, 0, 0), now_s)
        return replace(
            snapshot,
            connectors={
                key: structs.replace(state, voltages_v=volts) for key, state in snapshot.connectors.items()
            },
            meters=dict(snapshot.meters)
            | {m.id: replace(snapshot.meters.get(m.id, idle), voltage_v=volts) for m in file.all_meters},
            indicators={circuit.id: (0.0, now_s) for circuit in file.circuits},
        )
