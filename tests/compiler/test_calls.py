import copy
import gc
import signal
import time
from typing import NamedTuple

import numpy as np
import pytest

from terminal_env.compiler import nonnegative, progress
from terminal_env.compiler.calls import routine_calls
from terminal_env.compiler.interrupts import deliver_interrupt, holding_interrupts
from terminal_env.compiler.jit import helper, kernel, routine
from terminal_env.compiler.references import by_reference, point_at_row


@by_reference
class Shared(NamedTuple):
    scale: np.ndarray


@by_reference
class Rows(NamedTuple):
    shared: Shared
    values: np.ndarray
    offset: np.ndarray


@helper
def scaled(rows, place) -> float:
    return rows.values[place] * rows.shared.scale[0]


@routine
def total(rows) -> float:
    return scaled(rows, 0) + scaled(rows, place=1) + rows.offset[0]


@kernel
def totals(many, one, out) -> None:
    for index in range(len(out)):
        point_at_row(one, many, index)
        out[index] = total(one)


@routine
def untypable(number) -> int:
    return number.no_such_field


@routine
def interrupted(number) -> int:
    return number + 1


@kernel
def branch(number) -> int:
    if number == 1:
        return untypable(number)
    return interrupted(number) if number == 2 else 7


@kernel
def write_then_read(whole, real) -> float:
    real[0] = 1.0
    whole[0] = 0
    return real[0]


@kernel
def item(values, index) -> float:
    return values[index]


@kernel(negative_indices=False)
def unchecked_item(values, index) -> float:
    return values[index]


@nonnegative.kernel
def last_item(values) -> float:
    return values[-1]


@nonnegative.kernel
def add_to_last_column(table, row) -> None:
    table[row, -1] += table[-1, -1] + table[-1][0]


def test_two_views_of_one_buffer_see_each_other():
    real = np.zeros(1)
    assert write_then_read(real.view(np.int64), real) == 0


def test_the_decorator_chooses_the_index_mode():
    values = np.arange(5.0)[1:]
    assert item(values, -1) == last_item(values) == 4
    assert unchecked_item(values, -1) == 0  # the number before the array
    table = np.arange(4.0).reshape(2, 2)
    add_to_last_column(table, 0)
    assert table.tolist() == [[0, 6], [2, 3]]


def test_a_kernel_lists_the_routines_that_it_may_call():
    branch(0)
    (compiled,) = branch.dispatcher.overloads.values()
    assert {callee for callee, _ in routine_calls(compiled)} == {untypable, interrupted}


def test_ctrl_c_waits_for_a_safe_point(usual_handler):
    handler, reached = signal.getsignal(signal.SIGINT), []
    with pytest.raises(KeyboardInterrupt), holding_interrupts(), holding_interrupts():
        signal.raise_signal(signal.SIGINT)
        reached.append("the signal")
        deliver_interrupt()
        reached.append("the safe point")
    with pytest.raises(KeyboardInterrupt), holding_interrupts():
        signal.raise_signal(signal.SIGINT)
        reached.append("the end")
    assert reached == ["the signal", "the end"] and signal.getsignal(signal.SIGINT) is handler


def test_a_tuple_by_reference_reads_as_it_does_in_python():
    shared = Shared(np.array([10.0]))
    many = Rows(shared, np.arange(6.0).reshape(3, 2), np.array([[0.5]]))
    one, out = Rows(shared, many.values[1], many.offset[0]), np.zeros(3)
    totals(many, one, out)
    assert out.tolist() == [10.5, 50.5, 90.5] and one.values.tolist() == [2, 3]


def test_a_routine_is_not_compiled_until_it_is_reached():
    assert branch(0) == 7
    with pytest.raises(Exception, match="no_such_field"):
        branch(1)
    assert gc.isenabled() and progress.now_compiling() is None


def test_ctrl_c_while_a_routine_compiles_reaches_the_caller_and_spoils_nothing(monkeypatch):
    def interrupt(kinds):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(interrupted, "compiled", interrupt)
        branch(2)
    assert branch(2) == 3


def test_a_kernel_is_copied_by_name():
    assert copy.deepcopy(branch) is branch


def test_compiling_is_shown_and_does_not_count_against_a_time_limit(monkeypatch):
    now_s = [time.monotonic()]
    monkeypatch.setattr(time, "monotonic", lambda: now_s[0])
    before_s = progress.running_s()
    with progress.compiling("outer"), progress.compiling("inner"):
        now_s[0] += 60
        assert progress.now_compiling() == "outer"
    now_s[0] += 1
    assert progress.running_s() - before_s == pytest.approx(1)
