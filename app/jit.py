"""The names of `app.kernels.jit` that `ingest` and `jobs` still import from here."""

from app.kernels.jit import cache_is_cold, kernel

__all__ = ["cache_is_cold", "kernel"]
