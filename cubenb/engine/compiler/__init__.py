"""numba and what drives it. Nothing here is imported until a kernel is first called."""
