"""What a downloaded report keeps of its request, so that the run can be repeated."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any, Self

from app.phrases import counted

# Arrays in these fields are options. Every other array of plain values is a series.
_OPTIONS = {"analyses", "horizons", "loss", "losses", "model", "models", "tail_probabilities"}


@dataclass(frozen=True)
class RequestRecord:
    request: Any
    outline: str
    """The request for people to read: without nulls, and with each series as its length."""
    data_hash: str
    """SHA-256 of compact JSON, with sorted keys, that maps each series' pointer to its values."""

    @classmethod
    def of(cls, text: str) -> Self:
        request = json.loads(text)
        series: dict[str, list[Any]] = {}
        outline = _outline(request, "", series)
        lines = (f"{name}: {json.dumps(v, ensure_ascii=False)}" for name, v in outline.items())
        data = json.dumps(series, sort_keys=True, separators=(",", ":"))
        return cls(request, "\n".join(lines), hashlib.sha256(data.encode()).hexdigest())


def _outline(value: Any, pointer: str, series: dict[str, list[Any]] | None) -> Any:
    """Moves each series into `series`, which is None inside an option."""
    if isinstance(value, dict):
        return {
            name: _outline(part, f"{pointer}/{name}", None if name in _OPTIONS else series)
            for name, part in value.items()
            if part is not None
        }
    if not isinstance(value, list) or not value:
        return value
    if series is None or isinstance(value[0], dict):
        return [_outline(part, f"{pointer}/{place}", series) for place, part in enumerate(value)]
    series[pointer] = value
    return counted(len(value), "value")
