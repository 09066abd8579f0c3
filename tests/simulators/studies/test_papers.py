import json

import pytest

from tests.processes import run

# With the findings that docs/papers.md reports as not holding.
EXPERIMENTS = {"cce": 0, "voltage": 0, "tcp": 2, "travel-time": 0, "energy-plan": 0}


@pytest.mark.parametrize(("name", "excused"), EXPERIMENTS.items())
def test_the_findings_hold(name, excused):
    checks = json.loads(run("reproduce", name, "--quick", "--json").stdout)["checks"]
    assert len(checks) >= 3 and len([check for check in checks if not check["holds"]]) <= excused
