"""A report's content, apart from its looks. Every string here is plain text."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from app.phrases import counted
from app.report.wording import DIGITS, number, p_value
from app.schemas.charts import Chart
from app.schemas.decision import Decision
from app.schemas.var_evaluation import TrafficLight

_MOST_STEPS = 12
_ROUND_STEPS = (1, 2, 3, 4, 5, 10, 20, 50, 100, 250, 500)
_NO_REASON = "It does not exist for this run."
ZONE_TONES = {"green": "safe", "yellow": "caution", "amber": "caution", "red": "bad"}


@dataclass(frozen=True)
class Cell:
    text: str
    tone: str = ""
    """`good`, `safe`, `caution`, `bad` or `quiet`. The text must say as much without it."""
    reason: str | None = None
    """A footnote."""
    detail: str = ""
    """Small print beside the text."""
    link: str = ""
    """A path of this service, with its parts already quoted."""


STATUSES = {
    "clear_winner": Cell("Clear winner", "safe"),
    "no_clear_winner": Cell("No clear winner", "good"),
    "depends_on_loss": Cell("It depends on the loss", "caution"),
    "all_rejected": Cell("Rejected", "bad"),
    "check_input": Cell("Check the data first", "bad"),
    "untested": Cell("No comparison", "quiet"),
}


def missing(reason: str | None) -> Cell:
    return Cell("—", "quiet", reason or _NO_REASON)


def amount(
    value: float | None,
    reason: str | None = None,
    error: float | None = None,
    digits: int = DIGITS,
) -> Cell:
    """A number, with its standard error if it has one, or else why there is none."""
    if value is None:
        return missing(reason)
    return Cell(number(value, digits), detail=f"±\xa0{number(error, 2)}" if error else "")


def p_value_cell(value: float | None, reason: str | None, level: float) -> Cell:
    """A p-value, starred when it is below `level`."""
    if value is None:
        return missing(reason)
    return Cell(f"{p_value(value)}*", "caution") if value < level else Cell(p_value(value))


def traffic_light(light: TrafficLight) -> Cell:
    return Cell(
        light.zone, ZONE_TONES[light.zone], detail=f"{light.statistic} of {light.observations}"
    )


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    words: Sequence[int] = (0,)
    """The columns that hold words. The rest hold numbers."""
    marked: Sequence[bool] = ()
    """For each row, whether it stands out."""
    folded: bool = False

    @property
    def reasons(self) -> list[str]:
        return list(dict.fromkeys(cell.reason for row in self.rows for cell in row if cell.reason))


def abridged(table: Table) -> Table:
    """A table with a row for each step, cut down to round steps and the last."""
    count = len(table.rows)
    if count <= _MOST_STEPS:
        return table
    rows = [table.rows[step - 1] for step in (*(s for s in _ROUND_STEPS if s < count), count)]
    return replace(table, rows=rows, note=f"{table.note} The run's JSON has every step.")


@dataclass(frozen=True)
class Section:
    title: str
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()
    notes: Sequence[str] = ()
    folded: bool = False


@dataclass(frozen=True)
class Verdict:
    text: str
    heading: str = ""
    decision: Decision | None = None
    """Absent where nothing is compared, and from runs stored before there were decisions."""
    folded: bool = False
    badge: Cell | None = None
    """One finding to show beside the decision, such as a Basel zone."""
    use_title: str | None = None
    """The readable title of the model to use, unless its user named it."""

    def at_horizon(self, horizon: int, unit: str, shown: bool) -> "Verdict":
        """As one of several horizons' verdicts, of which only those `shown` are open."""
        heading = f"{self.heading}, {counted(horizon, unit)} ahead"
        return replace(self, heading=heading, folded=not shown)

    @property
    def advice(self) -> str:
        """The decision in a few words."""
        if self.decision is None:
            return ""
        use = self.use_title or self.decision.use
        return f"Use {use}" if use else self.status.text

    @property
    def status(self) -> Cell:
        return STATUSES[self.decision.status] if self.decision else Cell("")


@dataclass(frozen=True)
class Document:
    verdicts: Sequence[Verdict]
    facts: Sequence[tuple[str, str]]
    sections: Sequence[Section]
    horizons: Sequence[int] = ()
    """Those that have a page of their own."""
    ahead: Table | None = None
    """The forecasts from the end of the data, which stand beside the verdicts."""

    def charts(self) -> Iterator[Chart]:
        """Every chart in the order of the page, each with an id of its own."""
        seen: Counter[str] = Counter()
        for section in self.sections:
            for chart in section.charts:
                seen[chart.id] += 1
                place = seen[chart.id]
                yield chart.model_copy(update={"id": f"{chart.id}_{place}"} if place > 1 else {})
