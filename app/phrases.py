"""Counts and shares as messages and reports write them."""


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
