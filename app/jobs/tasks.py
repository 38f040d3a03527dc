"""The pure work that a pool's child can be given. JSON goes in and JSON comes out."""

import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from app import covariance, inference, ingest, services, volatility
from app.definition import Record
from app.jobs.kinds import IMMEDIATE, KINDS, QUEUED
from app.jobs.steps import Chunk, ChunkOutput, output_of
from app.predictors import summed_paths
from app.schemas.common import RunRequest
from app.services.outcome import Outcome
from app.store.runs import Output


@dataclass(frozen=True)
class Finished:
    output: Output
    fits: int
    failed_fits: int


def _finished(kind: str, outcome: Outcome[Record]) -> Finished:
    return Finished(output_of(outcome), *KINDS[kind].fits(outcome.result))


@lru_cache(maxsize=2)
def _parsed(kind: str, request: str) -> RunRequest:
    return KINDS[kind].request.model_validate_json(request)


_COMPILING_NICENESS = 9
# The parts of `warm_up` that can compile side by side, the most wanted first.
WARM_UP_PARTS = (
    volatility.warm_up_garch,
    inference.warm_up,
    ingest.warm_up,
    volatility.warm_up_others,
    summed_paths.warm_up,
    covariance.warm_up,
)


def compile_in_background(part: Callable[[], None]) -> None:
    """In a child. It gives way to a request that is compiling what it needs for itself."""
    if sys.platform != "win32":
        os.nice(max(0, _COMPILING_NICENESS - os.nice(0)))
    part()


def warm_up() -> None:
    """Compile every kernel of the service, or load it from the disk cache."""
    services.warm_up()
    ingest.warm_up()


def compute(kind: str, request: RunRequest) -> Finished:
    return _finished(kind, IMMEDIATE[kind].compute(request))


def compute_from_json(kind: str, request: str) -> Finished:
    return compute(kind, KINDS[kind].request.model_validate_json(request))


def count_chunks(kind: str, request: str, planned: int) -> int:
    return QUEUED[kind].steps.count_chunks(_parsed(kind, request), planned)


def compute_chunk(kind: str, request: str, chunk: Chunk) -> ChunkOutput:
    return QUEUED[kind].steps.run_chunk(_parsed(kind, request), chunk)


def finish(kind: str, request: str, positions: list[int], read: Callable[[int], bytes]) -> Finished:
    outcome = QUEUED[kind].steps.finish(_parsed(kind, request), lambda: map(read, positions))
    return _finished(kind, outcome)
