"""Lets pytest run an `async def` test that is marked `virtual_time` or `real_time`."""

import asyncio
import functools
import inspect

import pytest

MARKERS = {
    "virtual_time": "run this async test on Ampgate's virtual clock, which jumps over idle time",
    "real_time": "run this async test on the real clock, as it must to talk to another process",
}


def pytest_configure(config: pytest.Config) -> None:
    for name, text in MARKERS.items():
        config.addinivalue_line("markers", f"{name}: {text}")


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem: pytest.Function) -> None:
    test, marked = pyfuncitem.obj, [name for name in MARKERS if pyfuncitem.get_closest_marker(name)]
    if marked and inspect.iscoroutinefunction(test):
        from simulators.virtual_time import run_in_virtual_time

        run = asyncio.run if "real_time" in marked else run_in_virtual_time
        pyfuncitem.obj = functools.wraps(test)(lambda **fixtures: run(test(**fixtures)))
