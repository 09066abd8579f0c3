"""Finds a profile by name: among those shipped beside a driver, or as a file of the user's."""

from functools import cache
from pathlib import Path

from gateway.site.loading import load_document
from gateway.site.reading.binding import Model
from gateway.site.words import is_profile_file


def shipped_names(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.yaml"))


def load_profile(name: str, model: type[Model], folder: Path, site_directory: Path = Path()) -> Model:
    """Raises `InputError` for a faulty file."""
    path = site_directory / name if is_profile_file(name) else folder / f"{name}.yaml"
    # One file may serve two thousand chargers, and may have been edited before a reload.
    profile = _load(path, model, path.stat().st_mtime_ns if path.is_file() else 0)
    assert isinstance(profile, model)
    return profile


@cache
def _load(path: Path, model: type[Model], _modified_ns: int) -> Model:
    return load_document(path, model)
