"""The comparison of log-likelihoods on every window, which is too slow for each run."""

from benchmarks.fits import CHUNK
from benchmarks.likelihoods import measure


def chunks(count):
    runs = [range(first, min(first + CHUNK, count)) for first in range(0, count, CHUNK)]
    return [(starts, range(len(starts))) for starts in runs]


def run():
    return measure(chunks)
