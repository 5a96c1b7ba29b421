"""All that touches Numba's or LLVM's insides, and nothing of terminals."""
