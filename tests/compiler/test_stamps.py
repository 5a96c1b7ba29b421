"""A stamp changes with all that is compiled, and with nothing else."""

import sys
import textwrap
from collections import namedtuple

import numba
import pytest

from terminal_env.compiler.stamps import field_names, stamp

CALLEE = '''
import enum
from typing import NamedTuple

import numpy as np

from terminal_env.compiler.jit import helper, routine

SCALE, TABLE, UNUSED = 2, np.arange(2000.0), 5
KIND = np.dtype([("left", "f8"), ("right", "f8")])

class Side(enum.IntEnum):
    QUAY = 0

class Pair(NamedTuple):
    first: int
    second: int

@helper
def inner(number, offset=10):
    """The inner helper."""
    return Pair(number * SCALE + TABLE[3] + offset, Side.QUAY).first + np.zeros(1, KIND)[0].left

@routine
def declared(number) -> int:
    return number + 100

@routine
def undeclared(number):
    return number + 200

@helper
def value(number):
    return inner(number) + declared(number) + undeclared(number)

def plain_python():
    return 300
'''
IMPORTS = {
    "from stamped.callee import value": "value",
    "from .callee import value as renamed": "renamed",
    "from stamped import callee": "callee.value",
    "from . import callee": "callee.value",
    "import stamped.callee": "stamped.callee.value",
}


@pytest.fixture
def stamp_of(tmp_path, monkeypatch):
    """Imports a caller and its callee anew, and gives the caller's stamp."""
    folder = tmp_path / "stamped"
    folder.mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(callee, line="from stamped.callee import value"):
        caller = f"""
            {line}
            def call():
                return {IMPORTS[line]}(1)
        """
        (folder / "caller.py").write_text(textwrap.dedent(caller))
        (folder / "callee.py").write_text(callee)
        try:
            return stamp(__import__("stamped.caller").caller.call, {})
        finally:
            for name in ("stamped", "stamped.caller", "stamped.callee"):
                sys.modules.pop(name, None)

    return load


@pytest.mark.parametrize("line", IMPORTS)
def test_it_follows_any_form_of_import(stamp_of, line):
    assert stamp_of(CALLEE, line) == stamp_of(CALLEE, line)
    assert stamp_of(CALLEE, line) != stamp_of(CALLEE.replace("number * SCALE", "number - SCALE"), line)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("= 2,", "= 2.0,"),
        ("np.arange(2000.0)", "np.arange(2000.0) * (np.arange(2000) != 1000)"),
        ('("right", "f8")', '("right", "f4")'),
        ("QUAY = 0", "QUAY = 1"),
        ("first: int\n    second: int", "second: int\n    first: int"),
        ("offset=10", "offset=11"),
        ("@helper\ndef inner", "@helper(negative_indices=False)\ndef inner"),
        ("@routine\ndef declared", "@helper\ndef declared"),
        ("-> int", "-> float"),
        ("number + 200", "number + 0.5"),
    ],
)
def test_what_is_compiled_changes_it(stamp_of, old, new):
    assert stamp_of(CALLEE) != stamp_of(CALLEE.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("import enum", "# A comment.\nimport enum"),
        ("The inner helper.", "Other words."),
        (", 5\n", ", 6\n"),
        ("return 300", "return 301"),
        ("number + 100", "number + 101"),  # the routine has a stamp of its own
    ],
)
def test_nothing_else_changes_it(stamp_of, old, new):
    assert old in CALLEE and stamp_of(CALLEE) == stamp_of(CALLEE.replace(old, new))


def test_the_order_of_an_arguments_fields_counts():
    one, other = (numba.typeof((0, namedtuple("Pair", fields)(1, 2))) for fields in ("a b", "b a"))
    assert field_names([one]) != field_names([other])
