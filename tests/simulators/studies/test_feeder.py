import csv

import numpy as np
import pytest

from gateway.errors import InputError
from simulators.studies.feeder.generated import generated_feeder
from simulators.studies.feeder.ieee import read_feeder
from simulators.studies.feeder.power_flow import PowerFlow
from tests.prerequisites import SHARED, needs_shared

IEEE = SHARED / "data/feeder"


@needs_shared
def test_voltages_match_the_published_opendss_solution():
    flow, minutes = PowerFlow(read_feeder(IEEE)), (1, 566, 1440)
    flows = flow.solve(flow.households([minute - 1 for minute in minutes]))
    for minute, ours_v in zip(minutes, flows.bus_v, strict=True):
        with (IEEE / f"Solutions/csv/opendss_voltages_minute_{minute}.csv").open() as file:
            published = {row[0]: row[3::4] for row in csv.reader(file)}
        assert np.abs(np.array([published[bus] for bus in flow.buses], float) - ours_v).max() < 0.05
    assert flows.transformer_va[1].real.sum() == pytest.approx(59_384, abs=20)


def test_a_single_phase_car_pulls_its_own_phase_down_and_the_reduced_feeder_agrees():
    whole, reduced = PowerFlow(generated_feeder()), PowerFlow(generated_feeder().reduced())
    loads = whole.households([0, 0])
    loads[1, -1, 0] += 7400
    flows = whole.solve(loads)
    drop_v = flows.house_v[0, -1] - flows.house_v[1, -1]
    assert drop_v[0] > 3 > abs(drop_v[1]) and flows.losses_w[1] > flows.losses_w[0] > 0
    assert reduced.solve(loads).house_v == pytest.approx(flows.house_v, abs=1e-3)


def test_a_folder_without_a_feeder_names_the_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"LineCodes\.csv"):
        read_feeder(tmp_path)
