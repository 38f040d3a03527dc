"""Which forecasts a chart draws, when there are too many to draw them all."""

from dataclasses import dataclass

from app.report.charts.drawing import MOST_LINES, Palette
from app.report.wording import Titles
from app.schemas.standings import Standings


@dataclass(frozen=True)
class Selection:
    names: list[str]
    """The leaders, best first, and the benchmark wherever it came."""
    palette: Palette
    note: str
    """For a caption. Empty when nobody is left out."""

    @property
    def titles(self) -> Titles:
        return self.palette.titles

    @classmethod
    def of(cls, score: Standings, titles: Titles, palette: Palette | None = None) -> "Selection":
        ranked, benchmark = [standing.name for standing in score.ranking], score.spa.benchmark
        names, note = ranked[:MOST_LINES], ""
        if len(ranked) > MOST_LINES:
            leaders = names if benchmark in names else names[:-1]
            names = list(dict.fromkeys([*leaders, benchmark]))
            note = f" Drawn are the best {len(leaders)} of {len(ranked)} under {score.title}"
            note += "." if benchmark in leaders else ", and the benchmark."
        return cls(names, palette or Palette(names, titles), note)

    @classmethod
    def leaders(cls, ranked: list[str], palette: Palette) -> "Selection":
        """Where there is no benchmark to keep."""
        more = len(ranked) > MOST_LINES
        note = f" Drawn are the best {MOST_LINES} of {len(ranked)}." if more else ""
        return cls(ranked[:MOST_LINES], palette, note)
