"""The fast engine beside ACN-Sim on one JPL day, and on ten times as many days. Needs `acnportal`.

python -m benchmarks.acn_sim PATH/acn_jpl_2019-04.csv [PYTHON_WITH_ACNPORTAL]
"""

import json
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

from gateway.values.need import Need
from simulators.studies.fast.result import simulate
from simulators.studies.fast.scenario import Scenario
from simulators.studies.fast.set_up import set_up
from simulators.studies.fast.world import World

DAY_S = 86_400
PEER = """
import json, sys, time, warnings
from datetime import datetime
from acnportal import acnsim, algorithms
warnings.simplefilter("ignore")
events = [
    acnsim.PluginEvent(start, acnsim.EV(start, end, kwh, station, str(n), acnsim.Battery(kwh, 0, 6.656)))
    for n, (station, start, end, kwh) in enumerate(json.load(sys.stdin))
]
began_s = time.process_time()
scheduler = algorithms.SortedSchedulingAlgo(algorithms.least_laxity_first)
network = acnsim.sites.jpl_acn(basic_evse=False)
acnsim.Simulator(network, scheduler, acnsim.EventQueue(events), datetime(2019, 4, 15), 1, verbose=False).run()
print(time.process_time() - began_s)
"""


def cpu_s(world: World) -> float:
    began_s = time.process_time()
    simulate(world)
    return time.process_time() - began_s


def repeated(world: World, times: int) -> World:
    period_s = -(-world.end_s // DAY_S) * DAY_S
    stays = (
        replace(
            stay,
            arrival_s=stay.arrival_s + shift_s,
            departure_s=stay.departure_s + shift_s,
            need=stay.need and Need(stay.need.energy_wh, stay.need.departure_s + shift_s),
        )
        for shift_s in (period_s * n for n in range(times))
        for stay in world.stays
    )
    return replace(world, stays=tuple(stays))


def main(log: str, python: str = sys.executable) -> None:
    keys = {
        "sessions": log,
        "fuses_a": [125],
        "start": "2019-04-15",
        "days": 1,
        "needs": "true",
        "step_s": 60,
    }
    # ACN-Sim knows the stations by their parking spaces.
    scenario = Scenario.model_validate({**keys, "columns": [{"role": "station", "title": "spaceID"}]})
    world = set_up(scenario, Path()).world.with_control(policy="llf")
    sessions = [
        (stay.logged.station, int(stay.arrival_s // 60), int(stay.departure_s // 60), stay.logged.energy_kwh)
        for stay in world.stays
    ]
    peer_s = float(
        subprocess.run(
            [python, "-c", PEER], input=json.dumps(sessions), text=True, stdout=subprocess.PIPE, check=True
        ).stdout
    )
    day_s, ten_days_s = cpu_s(world), cpu_s(repeated(world, 10))
    print(f"ACN-Sim {peer_s:.1f} s, Ampgate {day_s:.2f} s of CPU: {peer_s / day_s:.1f} times less.")
    print(f"Ten times the days: {ten_days_s:.1f} s, {ten_days_s / day_s:.1f} times as much.")


if __name__ == "__main__":
    main(*sys.argv[1:])
