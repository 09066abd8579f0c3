"""What is wrong with a site file and where, and the phrases that the messages share."""

import difflib
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from gateway.errors import InputError
from gateway.text_files import printable

MAX_LISTED = 10
_MAX_QUOTED_CHARS = 70
# A lost colon or line break glues `password ...` onto the value before it.
_AFTER_PASSWORD = re.compile(r"(passwor[dt])[\s:=].*", re.IGNORECASE | re.DOTALL)

KeyPath = tuple[str | int, ...]  # such as ("chargers", 0, "max_a")


class Explained(str):
    """A message about the file's keys, which carries a wording for someone who sees only a form."""

    on_form: str


def explained_as(message: str, on_form: str) -> Explained:
    explained = Explained(message)
    explained.on_form = on_form
    return explained


def about(key: str, message: str) -> str:
    """Puts a key's name before a message that is worded to follow it."""
    return _prefixed(f"`{key}` ", message)


def _prefixed(prefix: str, message: str) -> str:
    whole = prefix + message
    return explained_as(whole, message.on_form) if isinstance(message, Explained) else whole


class Problem(NamedTuple):
    line: int
    message: str  # what is wrong, then the cure

    def located(self, source: str) -> str:
        return _prefixed(f"{source}, line {self.line}: ", self.message)


class Refusal(Exception):
    """Ends the reading of a file; `loading` turns it into an InputError."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def located(self, source: str) -> str:
        # A mistake under an anchor is found once for each use.
        problems = sorted(dict.fromkeys(self.problems), key=lambda problem: problem.line)
        lines = [problem.located(source) for problem in problems[:MAX_LISTED]]
        if len(problems) > MAX_LISTED:
            lines.append(f"{source}: there are more problems. Mend these first.")
        return "\n".join(lines)


class RefusedFile(InputError):
    def __init__(self, message: str, problems: Iterable[Problem] = ()) -> None:
        super().__init__(message)
        self.problems = tuple(problems)


@dataclass(slots=True)
class Origins:
    """Where each value of the model was written."""

    lines: dict[KeyPath, int] = field(default_factory=dict)
    literal_secrets: list[KeyPath] = field(default_factory=list)

    def line(self, *path: str | int) -> int:
        """The line of a key or, if it was left out, of the nearest section around it."""
        while path and path not in self.lines:
            path = path[:-1]
        return self.lines.get(path, 1)

    def states(self, *path: str | int) -> bool:
        return path in self.lines


def quoted(text: str) -> str:
    """Text from the file, made fit for a one-line message."""
    text = _AFTER_PASSWORD.sub(r"\1 ...", text)
    if len(text) > _MAX_QUOTED_CHARS:
        text = text[:_MAX_QUOTED_CHARS] + "..."
    return f"'{printable(text)}'"


def listed(names: Iterable[str], *, most: int = 3) -> str:
    names = list(names)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def nearest(word: str, choices: Iterable[str]) -> str | None:
    folded = {choice.casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(word.casefold(), folded, n=1)
    return folded[matches[0]] if matches else None


def choose_from(word: str, choices: Collection[str]) -> str:
    """The cure for a word that is not among the choices."""
    match = nearest(word, choices)
    guess = f"Did you mean {quoted(match)}? " if match and len(choices) > 1 else ""
    return f"{guess}Use {'one of ' if len(choices) > 1 else ''}{listed(choices, most=15)}."
