import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Every `async def` test runs on the virtual clock, unless it is marked `real_time`."""
    for item in items:
        item.add_marker("virtual_time")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("AMPGATE_FAIL_ON_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"Skipped, although CI provides everything: {report.longrepr}"
    return report
