"""The text of a new site file."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from ampgate.site_file.loading import site_from_text
from gateway.errors import InputError
from gateway.site.limits import MAX_CONNECTORS
from gateway.site.topology import Site
from gateway.site.words import time_zone_name

_SOURCE = "the new file"
_FLAGS = {
    "name": "--name",
    "timezone": "--timezone",
    "limit_a": "--fuse",
    "other_load_a": "--other-load",
    "profile": "--meter",
    "host": "--meter-host",
}


@dataclass(frozen=True)
class Answers:
    """As they were typed. The site file's own reader judges them."""

    name: str
    timezone: str
    fuse_a: str
    other_load_a: str
    chargers: str
    meter: str
    meter_host: str


def local_zone() -> str:
    try:
        return time_zone_name(str(Path("/etc/localtime").resolve()).partition("zoneinfo/")[2] or "UTC")
    except (ValueError, OSError):
        return "UTC"


def first_site_text(answers: Answers) -> str:
    """Raises `InputError`."""
    has_meter = answers.meter.lower() != "none"
    if has_meter and not answers.meter_host:
        raise InputError("A meter needs its address. Give --meter-host.")
    if answers.meter_host and not has_meter:
        raise InputError("--meter-host needs the meter's profile. Give --meter, such as eastron-sdm630.")
    off = "" if has_meter else "# "
    chargers = "".join(
        f"  - id: {_scalar(charger)}\n    circuit: main\n    max_a: 32\n    phases: [L1, L2, L3]\n"
        for charger in _charger_ids(answers.chargers)
    )
    return f"""# An Ampgate site. After a change: ampgate check THIS-FILE
name: {_scalar(answers.name)}
timezone: {_scalar(answers.timezone)}

# Each fuse that chargers share. One beneath another names it as its `parent`.
circuits:
  - id: main
    # The fuse's rating, per phase.
    limit_a: {_scalar(answers.fuse_a)}
    # The most that all else draws. It is kept free, unless a meter shows that there is less.
    other_load_a: {_scalar(answers.other_load_a)}
    {off}meter: grid

{off}meters:
{off}  - id: grid
{off}    profile: {_scalar(answers.meter if has_meter else "eastron-sdm630")}
{off}    host: {_scalar(answers.meter_host or "192.0.2.10")}

# Each connects to ws://THIS-BOX:9000/ and its id.
# `phases` are the grid phases on its terminals L1, L2, L3: [L2, L3, L1] if it is rotated, [L2] if single-phase.
# Give each a `password: ${{A_VARIABLE}}`, and set the same in the charger.
chargers:
{chargers}
control:
  policy: dwfq  # favours drivers who must leave soon

http:
  host: 127.0.0.1  # 0.0.0.0 opens the dashboard and the drivers' pages to the network
  port: 8080

ocpp:
  port: 9000
"""


def checked_site(text: str) -> Site:
    """Raises `InputError` in terms of flags, since there is no file to look at."""
    try:
        return site_from_text(text, _SOURCE).site
    except InputError as error:
        problems = re.sub(rf"(?m)^{_SOURCE}(, line \d+)?: ", "", str(error))
        problems = re.sub(r"`(\w+)`", lambda key: _FLAGS.get(key[1], key[0]), problems)
        raise InputError(f"Nothing was written: {problems}") from None


def objection(answers: Answers) -> str | None:
    """For someone who is being asked, and knows of no flags."""
    try:
        site_from_text(first_site_text(answers), _SOURCE)
    except InputError as error:
        problem = re.sub(rf"^{_SOURCE}(, line \d+)?: ", "", str(error).splitlines()[0])
        problem = re.sub(r"^`\w+`", "that", problem).replace(" --chargers", "")
        problem = re.sub(
            r" Give --meter-host\.| Lower `other_load_a`.*|, and put the port in `port`|, already used on line \d+",
            "",
            problem,
        )
        return problem[0].upper() + problem[1:]
    return None


def _charger_ids(text: str) -> list[str]:
    if not re.fullmatch(r"0|[1-9][0-9]{0,3}", text.strip()):
        return [part.strip() for part in re.split("[,;]", text) if part.strip()]
    if not 0 < int(text) <= MAX_CONNECTORS:
        raise InputError("A site needs a charger. Give --chargers 1 or more.")
    return [f"CP{number}" for number in range(1, int(text) + 1)]


def _scalar(text: str) -> str:
    is_plain = re.fullmatch(r"\w[\w./-]*( [\w./-]+)*", text) and text.lower() != "null"
    return text if is_plain else json.dumps(text.replace("${", "$${"), ensure_ascii=False)
