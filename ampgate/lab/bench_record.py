"""What a bench run has measured, second by second."""

import csv
import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, TextIO

from gateway.control.snapshot import OVERLOAD_MARGIN_A
from gateway.runtime.gateway import Gateway
from gateway.site.devices import PHASE_NAMES
from gateway.site.topology import ConnectorId, Site
from gateway.tables.writing import inert
from gateway.values.phases import Currents, PartialCurrents
from simulators.studies.report.page import PHASE_COLOURS, Part, Report, figure, label, line

MOST_POINTS = 4000
UNKNOWN = (None, None, None)


class Record:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._times_s: list[float] = []
        self._circuits: dict[str, list[PartialCurrents]] = defaultdict(list)
        self._connectors: dict[ConnectorId, list[PartialCurrents]] = defaultdict(list)
        self._limits_a: dict[ConnectorId, list[int | None]] = defaultdict(list)
        self._alerts: dict[tuple[str, str], str] = {}
        self._energy_wh: dict[ConnectorId, float] = defaultdict(float)

    def add(
        self,
        at_s: float,
        circuits: Mapping[str, Currents | None],
        connectors: Mapping[ConnectorId, PartialCurrents | None],
        gateway: Gateway,
    ) -> None:
        span_s = at_s - (self._times_s[-1] if self._times_s else at_s)
        self._times_s.append(round(at_s, 1))
        for circuit, amps in circuits.items():
            self._circuits[circuit].append(amps or UNKNOWN)
        for key, current_a in connectors.items():
            self._connectors[key].append(current_a or UNKNOWN)
            self._limits_a[key].append(gateway.connectors[key].accepted_limit_a)
            drawn_a = sum(amps or 0.0 for amps in current_a or UNKNOWN)
            self._energy_wh[key] += drawn_a * self._site.file.voltage_v * span_s / 3600
        self._alerts |= {(s.alert.kind, s.alert.subject): s.alert.message for s in gateway.alerts.standing}

    def summary(self) -> dict[str, Any]:
        return {
            "duration_s": self._times_s[-1] if self._times_s else 0.0,
            "circuits": [
                {
                    "id": circuit,
                    "limit_a": self._site.circuits[circuit].limit_a,
                    "peak_a": round(max(map(_highest, rows)), 1),
                    "longest_overload_s": self._longest_overload_s(circuit),
                }
                for circuit, rows in self._circuits.items()
            ],
            "connectors": [
                {"charger": key.charger, "connector": key.number, "energy_wh": round(wh, 1)}
                for key, wh in self._energy_wh.items()
            ],
            "alerts": list(self._alerts.values()),
        }

    def tables(self) -> list[list[list[str]]]:
        summary = self.summary()
        return [
            [
                ["Circuit", "Limit A", "Peak A", "Longest overload s"],
                *([str(value) for value in c.values()] for c in summary["circuits"]),
            ],
            [
                ["Connector", "kWh, from its currents"],
                *([str(key), f"{wh / 1000:.3f}"] for key, wh in self._energy_wh.items()),
            ],
        ]

    def write_trace(self, file: TextIO) -> None:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time_s", "station", "l1_a", "l2_a", "l3_a", "limit_a"])
        for index, at_s in enumerate(self._times_s):
            rows = [
                (f"circuit {c}", own[index], self._site.circuits[c].limit_a)
                for c, own in self._circuits.items()
            ]
            for name, amps, limit_a in (
                *rows,
                *((str(k), own[index], self._limits_a[k][index]) for k, own in self._connectors.items()),
            ):
                writer.writerow(
                    [at_s, inert(name), *(None if a is None else round(a, 2) for a in amps), limit_a]
                )

    def report(self) -> Report:
        stride = math.ceil(len(self._times_s) / MOST_POINTS) or 1
        times_s, parts = (
            self._times_s[::stride],
            [
                Part(title, table=t)
                for title, t in zip(("Circuits", "Connectors"), self.tables(), strict=True)
            ],
        )
        for circuit, rows in self._circuits.items():
            phases = [
                line(name, times_s, [row[p] for row in rows[::stride]], color=PHASE_COLOURS[p])
                for p, name in enumerate(PHASE_NAMES)
            ]
            limit = line(
                "Limit",
                times_s,
                [self._site.circuits[circuit].limit_a] * len(times_s),
                color="#c62828",
                dash="dash",
            )
            parts.append(
                Part(
                    f"Circuit: {circuit}",
                    figures=[figure([*phases, limit], "Seconds", f"A in {label(circuit)}")],
                )
            )
        draws = [
            line(str(key), times_s, [_highest(row) for row in rows[::stride]])
            for key, rows in self._connectors.items()
        ]
        parts.append(Part("Each car's current", figures=[figure(draws, "Seconds", "A")]))
        summary = "Real chargers are shown by their own readings, and virtual ones by their true currents."
        return Report(f"Ampgate bench: {self._site.file.name}", summary, parts, list(self._alerts.values()))

    def _longest_overload_s(self, circuit: str) -> float:
        longest_s, fine_at_s = 0.0, 0.0
        for at_s, amps in zip(self._times_s, self._circuits[circuit], strict=True):
            if _highest(amps) <= self._site.circuits[circuit].limit_a + OVERLOAD_MARGIN_A:
                fine_at_s = at_s
            longest_s = max(longest_s, at_s - fine_at_s)
        return round(longest_s, 1)


def _highest(amps: PartialCurrents) -> float:
    return max(own or 0.0 for own in amps)
