"""Spells new values in the manner of the file, and so that text stays text."""

import json
import re
from dataclasses import dataclass

from gateway.site.editing.text.outline import Bare, Content

_NUMBER_OR_TRUTH = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:e[+-]?[0-9]+)?|true|false")
_HARMLESS = re.compile(r"[^\W\d][\w./-]*(?: [\w./-]+)*|[0-9]+(?:\.[0-9]+){3}|\$\{\w+\}")
# To some YAML readers these are not text.
_RESERVED = frozenset({"null", "true", "false", "yes", "no", "on", "off", "y", "n"})


@dataclass(frozen=True, slots=True)
class Spelling:
    encoding: str = "UTF-8"
    is_json: bool = False

    def inline(self, content: Content, quote: str = "") -> str:
        """On one line. `quote` is that of the value which it replaces."""
        if isinstance(content, dict):
            return "{" + ", ".join(self.pair(name, value) for name, value in content.items()) + "}"
        if isinstance(content, list):
            return "[" + ", ".join(map(self.inline, content)) + "]"
        if content is None:
            return "null"
        if isinstance(content, Bare) and _NUMBER_OR_TRUTH.fullmatch(content):
            return str(content)
        if all(map(self._can_stand, content)) and not self.is_json:
            if quote == "'":
                return "'" + str(content).replace("'", "''") + "'"
            if quote != '"' and _HARMLESS.fullmatch(content) and content.lower() not in _RESERVED:
                return str(content)
        return '"' + "".join(map(self._in_quotes, content)) + '"'

    def pair(self, name: str, content: Content) -> str:
        return f"{self.inline(name)}: {self.inline(content)}"

    def pair_lines(self, name: str, content: Content) -> list[str]:
        """For a table that is written line by line."""
        if not is_entry_list(content):
            return [self.pair(name, content)]
        return [f"{self.inline(name)}:", *(f"  - {self.inline(item)}" for item in content)]

    def item_lines(self, content: Content, *, as_block: bool) -> list[str]:
        if not (as_block and isinstance(content, dict) and content):
            return [f"- {self.inline(content)}"]
        first, *rest = (line for pair in content.items() for line in self.pair_lines(*pair))
        return [f"- {first}", *(f"  {line}" for line in rest)]

    def _can_stand(self, char: str) -> bool:
        return char.isprintable() and bool(char.encode(self.encoding, "ignore"))

    def _in_quotes(self, char: str) -> str:
        if self._can_stand(char):
            return json.dumps(char, ensure_ascii=False)[1:-1]
        return f"\\u{ord(char):04x}" if ord(char) <= 0xFFFF else f"\\U{ord(char):08x}"


def is_entry_list(content: Content) -> bool:
    return isinstance(content, list) and any(isinstance(item, dict) for item in content)
