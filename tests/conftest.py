import gc
import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Every `async def` test runs on the virtual clock, unless it is marked `real_time`."""
    # Those that wait for a minute are spread over the workers' starts, or one would run alone at the end.
    waiting = [item for item in items if item.path.name in ("test_sigkill.py", "test_pool_processes.py")]
    items[:] = [item for item in items if item not in waiting]
    for place, item in enumerate(waiting):
        items.insert(place * (len(items) // 4 + 2), item)
    for item in items:
        item.add_marker("virtual_time")


def pytest_collection_finish():
    """Else every full collection of garbage walks all that the tests have imported."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("AMPGATE_FAIL_ON_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"Skipped, although CI provides everything: {report.longrepr}"
    return report
