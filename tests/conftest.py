import asyncio
import functools
import inspect
import os

import pytest
from hypothesis import HealthCheck, settings

from simulators.virtual_time import run_in_virtual_time

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Every `async def` test runs on the virtual clock, unless it is marked `real_clock`."""
    test = pyfuncitem.obj
    if inspect.iscoroutinefunction(test):
        run = asyncio.run if pyfuncitem.get_closest_marker("real_clock") else run_in_virtual_time
        pyfuncitem.obj = functools.wraps(test)(lambda **fixtures: run(test(**fixtures)))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("AMPGATE_FAIL_ON_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"Skipped, although CI provides everything: {report.longrepr}"
    return report
