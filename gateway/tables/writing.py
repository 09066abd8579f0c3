"""Text for a CSV file that a spreadsheet may open."""

from gateway.text_files import printable


def inert(text: str) -> str:
    """So that it cannot be taken for a formula. Our own reader drops the mark again."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
