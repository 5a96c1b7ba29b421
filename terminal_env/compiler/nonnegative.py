"""The decorators of `jit` with `negative_indices=False`, for a module whose functions all keep to that.

In them only a constant index may be negative: `a[-1]` is the last item, but `a[i]` with `i == -1` reads
before the array. That spares a test at every other index. `NUMBA_BOUNDSCHECK=1` finds one that breaks this.
"""

from terminal_env.compiler import jit

kernel = jit.kernel(negative_indices=False)
routine = jit.routine(negative_indices=False)
helper = jit.helper(negative_indices=False)
