"""All that touches Numba's or LLVM's insides, and nothing of terminals.

Rules for code that uses the decorators of `jit`:

- Annotate the result of a routine or kernel as `None`, `bool`, `int` or `float`. With any other result, it
  is compiled together with its caller.
- Compiled code checks no bounds, so Python must check every input first.
- Only an `@allocating_kernel` may allocate.
- Compiled code passes a `@by_reference` tuple, such as `Sim` or `View`, as one pointer, and cannot build one.
- `core/` imports the decorators from `nonnegative`, where only a constant index may be negative.
- Any call may compile, so time limits use `progress.running_s`, which leaves that time out.
- tests/compiler/test_everything_compiles.py compiles every routine. Add a use of a new kernel there, unless
  it is a dispatching rule.

`NUMBA_DISABLE_JIT=1` is refused. If a version of Numba lacks a private name that this folder uses, it warns
and falls back to public ones.
"""
