"""Users' names as text: a control character in one must not steer a terminal, or break a picture."""

import re

# Control characters but tab and newline, marks that reverse the direction of text, and what XML forbids.
_UNPRINTABLE = r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
_IN_LINES = re.compile(rf"(?!\r\n){_UNPRINTABLE}")
_IN_A_NAME = re.compile(rf"[\t\n]|{_UNPRINTABLE}")


def _escape(found: re.Match[str]) -> str:
    return f"\\u{ord(found[0]):04x}"  # JSON's own escape, so that printed JSON keeps its meaning


def printable(text: str) -> str:
    """Text of any number of lines, with each unprintable character written as its escape."""
    return _IN_LINES.sub(_escape, text)


def printable_name(name: str) -> str:
    """The same for what must stay in its line and column."""
    return _IN_A_NAME.sub(_escape, name)
