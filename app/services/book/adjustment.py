"""What may be said of single series, given how many were tried."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import scipy

from app.schemas.book import Tally
from app.schemas.decision import Decision
from app.services.book.pooling import Panel
from app.services.book.series_losses import LossTests
from app.services.scoring.decision import Evidence, decide

# The loss, the better forecast and the worse.
Win = tuple[str, str, str]


class AdjustedTests:
    """Each pair's Holm-adjusted p-values, adjusted again across the series.

    So a series in a book never claims more than it does alone.
    """

    def __init__(self, panel: Panel, level: float) -> None:
        self._panel = panel
        self._significant: Counter[Win] = Counter()
        self._upheld: dict[str, set[Win]] = {name: set() for name in panel.members}
        by_pair: dict[tuple[str, ...], dict[str, tuple[Win, float]]] = {}
        for series, own in panel.members.items():
            for tests in own.tests:
                for better, worse, _, holm_p_value in tests.wins:
                    win = (tests.loss, better, worse)
                    pair = by_pair.setdefault((tests.loss, *sorted((better, worse))), {})
                    self._significant[win] += series not in pair
                    pair[series] = (win, holm_p_value)
        for found in by_pair.values():
            p_values = np.ones(len(panel.members))
            p_values[: len(found)] = [p_value for _, p_value in found.values()]
            adjusted = scipy.stats.false_discovery_control(p_values)
            for (series, (win, _)), p_value in zip(found.items(), adjusted, strict=False):
                if p_value < level:
                    self._upheld[series].add(win)

    def decision(self, series: str) -> Decision:
        own = self._panel.members[series]
        evidence = [self._evidence(series, tests) for tests in own.tests]
        in_doubt = own.decision.status == "check_input" or bool(own.decision.set_aside)
        return decide(evidence, in_doubt=in_doubt)

    def _evidence(self, series: str, tests: LossTests) -> Evidence:
        losers = {worse for loss, _, worse in self._upheld[series] if loss == tests.loss}
        beaten = [name for name in tests.beaten if name in losers]
        return Evidence(tests.loss, tests.ranks, beaten, tests.copies, tests.tested)

    def tallies(self, loss: str, pairs: Iterable[tuple[str, str]]) -> list[Tally]:
        upheld = Counter(win for wins in self._upheld.values() for win in wins)
        ranks = [
            next(tests.ranks for tests in own.tests if tests.loss == loss)
            for own in self._panel.members.values()
        ]
        return [
            Tally(
                loss=loss,
                name=name,
                rival=rival,
                wins=sum(own[name] < own[rival] for own in ranks),
                significant=self._significant[loss, name, rival],
                after_adjustment=upheld[loss, name, rival],
            )
            for pair in pairs
            for name, rival in (pair, pair[::-1])
        ]
