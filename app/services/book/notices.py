"""What to know before acting on a pooled result."""

from dataclasses import replace

import numpy as np

from app.errors import Notice
from app.phrases import in_words, percent
from app.schemas.book import BookRequest
from app.schemas.standings import Standings
from app.services.book.pooling import Panel, PooledSeries
from app.services.book.series_losses import SeriesSummary

# Among fewer series than this, one outweighing the rest is nothing unusual.
_FEWEST_TO_DOMINATE = 5
_TIMES_THE_USUAL = 12


def book_notices(options: BookRequest, pool: PooledSeries) -> list[Notice]:
    panel = pool.panels[0]
    return [
        *_left_out(pool),
        *_with_units(options),
        *_frequencies(pool),
        *_duplicates(panel),
        *_uneven(panel),
    ]


def series_notices(summaries: list[SeriesSummary]) -> list[Notice]:
    """Each kind of warning once, with the series that have it and the first one's words."""
    by_code: dict[str, dict[str, list[Notice]]] = {}
    for summary in summaries:
        for notice in summary.warnings:
            by_code.setdefault(notice.code, {}).setdefault(summary.name, []).append(notice)
    scored, notices = sum(not summary.error for summary in summaries), []
    for code, found in by_code.items():
        name, first = next(iter(found.items()))
        alike = all([n.detail for n in own] == [n.detail for n in first] for own in found.values())
        which = f"In {len(found):,} of {scored:,} series ({in_words(list(found))})"
        which = "In every series" if len(found) == scored else which
        if len(found) == 1 and scored > 1:
            which = f"In {name}"
        blocks = any(each.blocks_decision for own in found.values() for each in own)
        if alike:
            # Rows and dates stay where every series that has the warning has the same.
            shown = [
                each if all(own[i] == each for own in found.values()) else Notice(code, each.detail)
                for i, each in enumerate(first)
            ]
        else:
            which, shown = f"{which}. In {name}", [Notice(code, first[0].detail)]
        notices += [
            replace(each, detail=f"{which}: {each.detail}", blocks_decision=blocks)
            for each in shown
        ]
    return notices


def _left_out(pool: PooledSeries) -> list[Notice]:
    by_code: dict[str, dict[str, None]] = {}
    for panel in pool.panels:
        for each in panel.left_out:
            by_code.setdefault(each.code, {})[each.series] = None
    if not by_code:
        return []
    causes = "; ".join(f"{in_words(list(names))} ({code})" for code, names in by_code.items())
    detail = (
        f"The pooled comparison leaves out {causes}. Each such series has its own error or warning "
        "in the result."
    )
    return [Notice("series_left_out", detail)]


def _with_units(options: BookRequest) -> list[Notice]:
    titles = [loss.title for loss in options.losses if not loss.homogeneous]
    if not titles or options.target == "log_variance":
        return []
    detail = (
        f"The parameters of {in_words(titles)} are in the data's units, so series are pooled as "
        "they were sent, and those with large values count most. Send all in one unit, or use a "
        "loss that is free of units, such as linlin or quadquad."
    )
    return [Notice("loss_has_units", detail)]


def _frequencies(pool: PooledSeries) -> list[Notice]:
    by_noun: dict[str, list[str]] = {}
    for summary in pool.summaries:
        if summary.name in pool.panels[0].members:
            by_noun.setdefault(summary.noun, []).append(summary.name)
    if len(by_noun) == 1:
        return []
    kinds = "; ".join(
        f"{'some other interval' if noun == 'row' else f'a {noun}'} in {in_words(names)}"
        for noun, names in by_noun.items()
    )
    detail = (
        f"A row is {kinds}. Series with more rows count for more, and their horizons are not the "
        "same length. Run a book for each frequency."
    )
    return [Notice("mixed_frequencies", detail)]


def _duplicates(panel: Panel) -> list[Notice]:
    """In the pool's units, a series and a multiple of it have the same mean losses."""
    alike: dict[tuple[object, ...], list[str]] = {}
    for name, own in panel.members.items():
        matrix = next(iter(own.matrices.values()))
        alike.setdefault((matrix.packed_dates, *(f"{m:.7g}" for m in matrix.means)), []).append(
            name
        )
    copies = [in_words(names) for names in alike.values() if len(names) > 1]
    if not copies:
        return []
    more = f", and so have {len(copies) - 1:,} more sets" if len(copies) > 1 else ""
    detail = (
        f"{copies[0]} have the same losses{more}. Copies add no false certainty to the pooled "
        "tests, but each counts in the mean and in the tallies. Remove them, unless that is meant."
    )
    return [Notice("duplicate_series", detail)]


def _uneven(panel: Panel) -> list[Notice]:
    weights = next(iter(panel.by_date.values())).weights
    heaviest, even = max(weights, key=weights.__getitem__), 1 / len(weights)
    if len(weights) == 1 or weights[heaviest] <= max(min(3 * even, (1 + even) / 2), 0.1):
        return []
    detail = (
        f"{heaviest} makes up {percent(round(weights[heaviest], 2))} of the pooled losses, though "
        f"it is one of {len(weights):,} series: it has far more rows than the others. To weigh "
        "the series alike, cut them to a common period and calendar."
    )
    return [Notice("uneven_calendars", detail)]


def calendar_decides(panel: Panel, loss: str, spared: list[str]) -> Notice:
    weights = panel.by_date[loss].weights
    longest = [name for name, weight in weights.items() if weight >= 1 / len(weights)]
    return Notice(
        "uneven_calendars",
        f"Under {loss}, the defeat of {in_words(spared)} does not count. It rests on the series "
        f"with the most rows ({in_words(longest or list(weights))}), and is reversed when all "
        "series weigh the same. Cut them to a common period and calendar, or run a book for each.",
    )


def dominant_series(panel: Panel, score: Standings) -> tuple[str, Notice] | None:
    """A series that decides the gap between the leader and a rival, or swamps all the others."""
    means, (leader, *rivals) = panel.by_date[score.title], score.ranking
    if len(panel.members) < _FEWEST_TO_DOMINATE:
        return None
    names, parts = list(means.contributions), np.array(list(means.contributions.values()))
    for rival in rivals:
        gaps = parts[:, means.names.index(rival.name)] - parts[:, means.names.index(leader.name)]
        largest = int(np.abs(gaps).argmax())
        others = np.delete(gaps, largest)
        reverses = others.sum() < 0
        bar = max(np.abs(others).sum(), _TIMES_THE_USUAL * np.abs(others).mean())
        if abs(gaps[largest]) > bar or (reverses and not rival.in_confidence_set):
            without = rival.name if reverses else leader.name
            detail = (
                f"Under {score.title}, the gap between '{leader.name}' and '{rival.name}' comes "
                f"mostly from one series, {names[largest]}. Over the other {len(others):,}, "
                f"'{without}' has the lower loss. Read that series' report, and run the book "
                "without it."
            )
            return names[largest], Notice("one_series_dominates", detail)
    return None
