"""YAML text to parser events: forgiving of odd spaces, and with syntax errors in plain words.

No message quotes the file or the parser, since either could show a password.
"""

import re
from collections.abc import Iterator

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError
from ruamel.yaml.events import Event
from ruamel.yaml.reader import ReaderError

from gateway.site.problems import Problem, Refusal

_ODD_SPACE = re.compile("[\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
# Tabs that indent something are kept, and refused, because their width is anyone's guess.
_INDENT_OR_TAB = re.compile(r"^([ \t]++(?=[^#\n]))|\t", re.MULTILINE)
# Inside {...} YAML would take the braces of ${NAME} for its own, so private-use characters stand in.
_VARIABLE = re.compile(r"""\$\{([^{}\s,'"]*)\}""")
_MASKED_VARIABLE = re.compile("\\$\U0010fffc([^\U0010fffc\U0010fffd]*)\U0010fffd")

_QUOTE_IT = "put the value in single quotes"
_INDENTATION = (
    "the indentation does not match the lines above, or text follows a closing quote or bracket. "
    "Line up the keys of one entry, and the dashes of one list."
)
# A phrase of the parser's; whether the mistake is where the construct began; what to say instead.
_EXPLANATIONS = (
    ("'\\t'", False, "a tab is used for indentation, which YAML forbids. Indent with spaces."),
    (
        "'`'",
        False,
        f"a backtick cannot start YAML text. Remove the ``` lines of a pasted block, or {_QUOTE_IT}.",
    ),
    ("escape", False, f"a backslash in double quotes starts an escape. To keep it, {_QUOTE_IT}."),
    ("quoted scalar", True, "a quote opened here is never closed. Add the closing quote."),
    ("simple key", True, "this line is not of the form `key: value`. Add the colon and a space after it."),
    (
        "mapping values are not allowed",
        False,
        "a colon is out of place. Check the indentation, and that the line above reads `key: value`; "
        f"if the colon is part of a value, {_QUOTE_IT}.",
    ),
    (
        "flow mapping",
        True,
        f"the {{...}} opened here lacks a comma or its closing brace. Add it, or {_QUOTE_IT} "
        "if it holds brackets or a colon.",
    ),
    ("flow sequence", True, "the [...] opened here lacks a comma or its closing bracket. Add it."),
    ("flow node", False, f"a value or a closing bracket is missing here. Add it, or {_QUOTE_IT}."),
    ("block mapping", False, _INDENTATION),
    ("block collection", False, _INDENTATION),
    ("document start", False, _INDENTATION),
)
_OTHERWISE = f"this is not valid YAML. Check the indentation; if a value starts with a symbol, {_QUOTE_IT}."


def prepared(text: str) -> str:
    """The text that the parser is given. Every character keeps its position."""
    text = _INDENT_OR_TAB.sub(lambda match: match[1] or " ", _ODD_SPACE.sub(" ", text))
    return _VARIABLE.sub("$\U0010fffc\\1\U0010fffd", text)


def unmasked(value: str) -> str:
    """Give a value from prepared text its `${NAME}` back."""
    return _MASKED_VARIABLE.sub(r"${\1}", value) if "$" in value else value


def events(text: str) -> Iterator[Event]:
    """Parse prepared text lazily, so that a limit can stop it early. Raises Refusal."""
    line = 1
    try:
        for event in YAML(typ="safe", pure=True).parse(text):
            line = event.end_mark.line + 1
            yield event
    except MarkedYAMLError as error:
        raise Refusal(_explained(error, text)) from None
    except ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise Refusal(Problem(line, "this line holds an invisible control character. Retype it.")) from None
    except (AssertionError, OverflowError, ValueError):
        # The parser's answer to `%YAML 1.3` and to escapes beyond Unicode.
        raise Refusal(Problem(line, _OTHERWISE)) from None


def _explained(error: MarkedYAMLError, text: str) -> Problem:
    said = f"{error.context} {error.problem}"
    last_line = text.rstrip().count("\n") + 1
    for phrase, at_start, message in _EXPLANATIONS:
        if phrase in said:
            mark = error.context_mark if at_start else error.problem_mark
            return Problem(min(mark.line + 1, last_line), message)
    return Problem(min(error.problem_mark.line + 1, last_line), _OTHERWISE)
