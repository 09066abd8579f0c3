"""Finds the texts that are marked for translation. As a program, it prints the entries that are missing."""

import ast
import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from jinja2.ext import extract_from_ast

from gateway.language.catalogues import areas_of
from gateway.language.choosing import LANGUAGES
from gateway.web.pages.rendering import environment

ROOT = Path(__file__).parents[3]
TEMPLATES = ROOT / "gateway/web/pages/templates"
TRANSLATED = [code for code in LANGUAGES if code != "en"]
FORMS = {"Text": 1, "marked": 1, "Plural": 2}  # how many of the first arguments are texts

MessageId = str | tuple[str, ...]


def _in_python(source: str) -> Iterator[tuple[str, ...]]:
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in FORMS:
            forms = node.args[: FORMS[node.func.id]]
            assert not any(isinstance(form, ast.JoinedStr) for form in forms), ast.unparse(node)
            if all(isinstance(form, ast.Constant) for form in forms):
                yield tuple(form.value for form in forms)


def _in_template(source: str) -> Iterator[tuple[str, ...]]:
    for line, function, forms in extract_from_ast(environment().parse(source), babel_style=False):
        assert forms, f"line {line}: only a literal text can be marked"
        yield forms[: 2 if function == "ngettext" else 1]


@cache
def marked_texts() -> dict[MessageId, Path]:
    """Each with a file that holds it."""
    found = [(path, _in_template(path.read_text())) for path in sorted(TEMPLATES.rglob("*.html"))]
    for package in ("ampgate", "drivers", "gateway"):
        for path in sorted((ROOT / package).rglob("*.py")):
            if "gateway.language.text" in (source := path.read_text()):
                found.append((path, _in_python(source)))
    return {
        forms if len(forms) > 1 else forms[0]: path.relative_to(ROOT)
        for path, texts in found
        for forms in texts
    }


def missing_in(code: str) -> dict[MessageId, Path]:
    known = {message.id for area in areas_of(code).values() for message in area}
    return {text: path for text, path in marked_texts().items() if text not in known}


if __name__ == "__main__":
    for code in TRANSLATED:
        for text, path in missing_in(code).items():
            one, *many = (
                json.dumps(t, ensure_ascii=False) for t in ([text] if isinstance(text, str) else text)
            )
            rest = f'msgid_plural {many[0]}\nmsgstr[0] ""\nmsgstr[1] ""' if many else 'msgstr ""'
            print(f"# {code}: {path}\nmsgid {one}\n{rest}\n")
