"""The papers' experiments, rerun. Each module named in `NAMES` defines `reproduce(options)`."""

import importlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gateway.errors import InputError
from gateway.site.problems import choose_from, quoted
from simulators.studies.parallel import Progress, quietly
from simulators.studies.report.page import Part

NAMES = ("cce", "queuing", "tcp", "mac", "voltage", "travel-time", "energy-plan", "flexibility")


@dataclass(frozen=True)
class Options:
    quick: bool = False
    feeder: Path | None = None
    on_progress: Progress = quietly


@dataclass(frozen=True)
class Check:
    """A finding of the paper. One that does not hold is reported as such."""

    name: str
    paper: Any
    ours: Any
    holds: bool


@dataclass(frozen=True)
class Figure:
    """A published figure beside ours, where the inputs differ too much to expect a match."""

    name: str
    paper: Any
    ours: Any


@dataclass(frozen=True)
class Reproduction:
    source: str
    method: str
    checks: list[Check]
    figures: list[Figure] = field(default_factory=list)
    charts: list[Part] = field(default_factory=list)


def reproduce(name: str, options: Options) -> Reproduction:
    if name not in NAMES:
        raise InputError(f"There is no experiment {quoted(name)}. {choose_from(name, NAMES)}")
    found: Reproduction = importlib.import_module(f"{__name__}.{name.replace('-', '_')}").reproduce(options)
    return found
