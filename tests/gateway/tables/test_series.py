from itertools import pairwise

import pytest

from gateway.errors import InputError
from gateway.tables.hints import Hints
from gateway.tables.series import read_series
from tests.prerequisites import SHARED, needs_shared


def test_energy_per_interval_becomes_power_and_a_missing_unit_is_asked_for(tmp_path):
    path = tmp_path / "load.csv"
    path.write_text("Zeit;Verbrauch (kWh);PV\n14.03.2026 08:15;1,5;2\n14.03.2026 08:00;0,5;1\n")
    file = read_series(path, Hints("UTC"))
    assert file.series("load").values == (2000, 6000)
    with pytest.raises(InputError, match="has no unit"):
        file.series("pv")
    assert file.series("pv", unit="kW").values == (1000, 2000)


@needs_shared
@pytest.mark.parametrize(
    ("name", "kind", "step_s", "count", "stamps"),
    [
        ("pv-load/aew_plant_A_2019.csv", "pv", 900, 20_928, "end"),
        ("prices/entsoe_DE-LU_2024.csv", "price", 3600, 6647, "start"),
    ],
)
def test_real_series_run_through_the_clock_changes_without_a_gap(name, kind, step_s, count, stamps):
    file = read_series(SHARED / "data" / name, Hints("Europe/Zurich"))
    series = file.series(kind)
    assert (len(series.values), file.stamps) == (count, stamps)
    assert {later - earlier for earlier, later in pairwise(series.starts_s)} == {step_s}
