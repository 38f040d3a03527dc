"""How functions are compiled. This is the only package that imports numba or llvmlite."""
