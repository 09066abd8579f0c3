"""A study for other programs: as JSON, and as a trace of currents."""

import csv
import math
from dataclasses import asdict
from typing import Any, TextIO

from gateway.tables.writing import inert
from simulators.studies.fast.result import Result
from simulators.studies.fast.study import Study


def rounded(value: Any, digits: int = 4) -> Any:
    if isinstance(value, dict):
        return {key: rounded(item, digits) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [rounded(item, digits) for item in value]
    if isinstance(value, float):
        return round(value, digits) + 0.0 if math.isfinite(value) else None
    return value


def document(study: Study) -> Any:
    world = study.ready.world
    return rounded(
        {
            "bound_kwh": study.bounds_kwh[study.runs[0].world.fuse_a],
            "unlimited_kwh": study.unlimited_kwh,
            "wanted_kwh": sum(stay.logged.energy_kwh for stay in world.stays),
            "start": world.start.isoformat(),
            "step_s": world.step_s,
            "needs": study.ready.needs,
            "readings": world.readings,
            "smallest_fuse": study.smallest_fuse and asdict(study.smallest_fuse),
            "runs": [_run(run, study.bounds_kwh[run.world.fuse_a]) for run in study.runs],
            "warnings": study.ready.warnings,
        }
    )


def _run(run: Result, bound_kwh: float) -> dict[str, Any]:
    control = run.world.site.file.control
    return {
        "policy": control.policy,
        "learn": control.learn,
        "fuse_a": run.world.fuse_a,
        "bound_kwh": bound_kwh,
        "delivered_kwh": run.delivered_kwh,
        "longest_overload_s": run.longest_overload_s,
        "metrics": run.metrics,
        "sessions": [
            {
                "station": session.stay.logged.station or session.stay.connector.charger,
                "arrival": session.stay.logged.arrival.isoformat(),
                "delivered_kwh": session.delivered_wh / 1000,
                "wanted_kwh": session.stay.logged.energy_kwh,
                "cost": session.cost,
                "metrics": session.scores,
            }
            for session in run.sessions
        ],
    }


def write_trace(run: Result, file: TextIO) -> None:
    rows: dict[tuple[int, str, int], list[float]] = {}
    for session in run.sessions:
        for step, amps in run.mean_currents_a(session):
            # One car may leave and the next come within a step.
            row = rows.setdefault((step, *session.stay.connector), [0.0, 0.0, 0.0])
            for phase in session.phases:
                row[phase] += amps
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["time_s", "station", "l1_a", "l2_a", "l3_a"])
    for (step, charger, _), row in sorted(rows.items()):
        writer.writerow([round(step * run.world.step_s), inert(charger), *(round(amps, 4) for amps in row)])
