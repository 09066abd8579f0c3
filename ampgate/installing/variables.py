"""The `NAME="value"` lines of systemd's EnvironmentFile, which a shell can read too."""

import re
from collections.abc import Mapping

_ASSIGNMENT = re.compile(
    r"""^[ \t]*(\w+)[ \t]*=[ \t]*(?:"((?:[^"\\]|\\.)*)"|'([^']*)'|([^\n]*))""", re.M | re.S
)


def read_variables(text: str) -> dict[str, str]:
    return {
        name: re.sub(r'\\(["\\`$])', r"\1", double) or single or re.sub(r"\\(.)", r"\1", bare.strip())
        for name, double, single, bare in _ASSIGNMENT.findall(text)
    }


def with_variables(text: str, added: Mapping[str, str]) -> str:
    escaped = {name: re.sub(r'["\\`$]', r"\\\g<0>", value) for name, value in added.items()}
    lines = "".join(f'{name}="{value}"\n' for name, value in escaped.items())
    return f"{text}\n{lines}" if lines and text and not text.endswith("\n") else text + lines
