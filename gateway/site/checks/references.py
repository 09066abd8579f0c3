"""Names in a site file that stand for something outside it: policies, profiles and other files."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from gateway.site.checks.devices import modbus_devices
from gateway.site.model import SiteFile
from gateway.site.problems import KeyPath, Origins, Problem, about, choose_from, quoted
from gateway.site.words import is_profile_file


@dataclass(frozen=True, slots=True)
class Catalog:
    policies: Collection[str]
    profiles: Mapping[str, Collection[str]]  # the shipped ones, by kind
    receiver_problem: Callable[[str], str | None] | None = None  # what is wrong with a notification URL


def reference_problems(
    file: SiteFile, origins: Origins, catalog: Catalog, directory: Path
) -> Iterator[Problem]:
    if (policy := file.control.policy) not in catalog.policies:
        yield Problem(
            origins.line("control", "policy"),
            f"unknown policy {quoted(policy)}. {choose_from(policy, sorted(catalog.policies))}",
        )
    for key, url in _apprise_urls(file):
        if catalog.receiver_problem and (problem := catalog.receiver_problem(url)):
            yield Problem(origins.line(*key), about("url", problem))
    paths = list(_tls_files(file))
    for key, kind, name in _profiles(file):
        if is_profile_file(name):
            paths.append((key, name))
        elif name not in catalog.profiles[kind]:
            cure = choose_from(name, sorted(catalog.profiles[kind]))
            yield Problem(origins.line(*key), f"unknown {kind} profile {quoted(name)}. {cure}")
    for key, name in paths:
        if not _is_file(directory / name):
            yield Problem(
                origins.line(*key),
                f"there is no file {quoted(name)}. Give its path, starting from the site file's directory.",
            )


def named_files(file: SiteFile) -> list[str]:
    """Every path in the site file, as it is written there."""
    names = [name for _, name in _tls_files(file)]
    names += [name for _, _, name in _profiles(file) if is_profile_file(name)]
    names += [source.file for source in file.series.named().values()]
    return list(dict.fromkeys(names))


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def _profiles(file: SiteFile) -> Iterator[tuple[KeyPath, str, str]]:
    for path, kind, device in modbus_devices(file):
        yield (*path, "profile"), kind, device.profile
    for index, charger in enumerate(file.chargers):
        if charger.quirk_profile:
            yield ("chargers", index, "quirk_profile"), "quirk", charger.quirk_profile


def _apprise_urls(file: SiteFile) -> Iterator[tuple[KeyPath, str]]:
    for index, receiver in enumerate(file.notifications):
        yield ("notifications", index, "url"), receiver.url.get_secret_value()
    if file.statement_mail:
        yield ("statement_mail", "url"), file.statement_mail.url.get_secret_value()


def _tls_files(file: SiteFile) -> Iterator[tuple[KeyPath, str]]:
    sections = {
        ("ocpp", "tls"): file.ocpp.tls,
        ("http", "tls"): file.http.tls,
        ("mqtt",): file.mqtt,
        ("authorization",): file.authorization,
    }
    for path, section in sections.items():
        for key in ("cert", "key", "client_ca", "client_ca_key", "ca", "upstream_ca"):
            if name := getattr(section, key, None):
                yield (*path, key), name
