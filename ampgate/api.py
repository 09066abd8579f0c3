"""What programs may call. The parts are imported on first use, so that `import ampgate` stays quick."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any


@dataclass(frozen=True, slots=True)
class Gateway:
    """A running gateway, as `serve` gives it."""

    ocpp_port: int
    http_port: int
    token: str = field(repr=False)
    _status: Callable[[], dict[str, Any]] = field(repr=False)

    def status(self) -> dict[str, Any]:
        """The document of `GET /api/v1/status`."""
        return self._status()


def check_site(site: str | PathLike[str]) -> list[str]:
    """Validate a site file and return its warnings. Raises `InputError`."""
    from ampgate.site_file.loading import read_site

    return read_site(Path(site)).warnings


def simulate(scenario: str | PathLike[str] | None = None, **keys: Any) -> dict[str, Any]:
    """The document of `ampgate simulate --json`. Raises `InputError`.

    `keys` are those of a scenario file, and override it.
    """
    from ampgate.commands.data_options import scenario_of, site_of
    from simulators.studies.fast.export import document
    from simulators.studies.fast.set_up import set_up
    from simulators.studies.fast.study import run_study

    path = None if scenario is None else Path(scenario)
    for key in ("sessions", "site"):
        if isinstance(keys.get(key), str | PathLike):
            keys[key] = str(Path(keys[key]).absolute())  # or it would start from the scenario's folder
    chosen, directory = scenario_of(path, keys, are_keywords=True), path.parent if path else Path()
    return dict(document(run_study(chosen, set_up(chosen, directory, site_of(chosen, directory)))))


@asynccontextmanager
async def serve(site: str | PathLike[str], data_dir: str | PathLike[str]) -> AsyncIterator[Gateway]:
    """Run a gateway on the caller's event loop. Raises `InputError` or `StartError`."""
    from ampgate.running.wiring import running_gateway
    from ampgate.site_file.loading import read_site
    from gateway.ports.clock import SystemClock
    from gateway.web.status import site_status

    read = partial(read_site, Path(site))
    async with running_gateway(read().site, Path(data_dir), SystemClock(), read) as running:
        yield Gateway(
            running.ocpp_port,
            running.http_port,
            running.token,
            lambda: site_status(running.gateway).model_dump(mode="json"),
        )
