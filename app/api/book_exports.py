"""A book's request and its long CSV files, written one series at a time."""

from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from typing import Any

from fastapi.responses import StreamingResponse
from pydantic_core import from_json, to_json
from sqlalchemy import Engine

from app.api.replies import attachment
from app.api.spreadsheets import as_text, csv_lines, row_columns
from app.schemas.book import OWN_FIELDS, BookHorizon, BookResult, BookSeriesResult, SeriesRisk
from app.schemas.common import RunSeries
from app.schemas.decision import Decision
from app.services.book.desks import pooled_standings
from app.store import books, runs

_RESULT_COLUMNS = (
    *("series", "horizon", "name", "probability", "last_date", "observations", "pooled"),
    *("standing", "excess_loss", "next", "next_value_at_risk", "next_expected_shortfall", "error"),
    *("zone", "breaches", "expected_breaches", "frtb_exceptions", "attribution", "implausible"),
)


def request_json(engine: Engine, run_id: str) -> Iterator[bytes]:
    with engine.connect() as connection:
        options = from_json(runs.request_of(connection, run_id))
        listed = books.series_of(connection, run_id)
    del options["series"]
    yield to_json(options).removesuffix(b"}") + b',"series":['
    for series in listed:
        with engine.connect() as connection:
            request = from_json(books.request_of(connection, run_id, series.position))
        entry = {"name": series.name} | {name: request.get(name) for name in OWN_FIELDS}
        yield b"," * bool(series.position) + to_json(entry)
    yield b"]}"


def _streamed_csv(pieces: Iterable[str], filename: str) -> StreamingResponse:
    return StreamingResponse(pieces, media_type="text/csv", headers=attachment(filename))


def rows_csv(engine: Engine, run_id: str, horizon: int) -> StreamingResponse:
    """A line for each series and date, with a column for each forecast that the book compares."""
    with engine.connect() as connection:
        result = BookResult.model_validate_json(runs.result_of(connection, run_id))
    shown = next(each for each in result.horizons if each.horizon == horizon)
    names = [standing.name for score in shown.pooled.scores[:1] for standing in score.ranking]
    risks = [(test.name, v.probability) for v in shown.var_evaluations for test in v.forecasts]
    risks += [(risk.name, risk.probability) for own in shown.series for risk in own.risk]
    risks = list(dict.fromkeys(risks))

    def pieces() -> Iterator[str]:
        header = True
        for position, summary in enumerate(shown.series):
            if not summary.observations:
                continue
            with engine.connect() as connection:
                stored = books.rows_of(connection, run_id, position, horizon)
            series = RunSeries.model_validate_json(stored)
            columns, empty = row_columns(series, names, risks), [None] * len(series.rows)
            if header:
                header = False
                yield csv_lines([["series", *(as_text(name) for name, _ in columns)]])
            cells = (values or empty for _, values in columns)
            yield csv_lines(zip(repeat(as_text(summary.name)), *cells))

    return _streamed_csv(pieces(), f"book-{run_id}-horizon-{horizon}.csv")


def results_csv(run_id: str, result: BookResult) -> StreamingResponse:
    ahead = {(each.series, each.horizon, each.name): each for each in result.next}
    standings = {
        (tested.horizon, tested.probability): pooled_standings(tested)
        for shown in result.horizons
        for tested in shown.var_evaluations
    }

    def rows(shown: BookHorizon, summary: BookSeriesResult) -> Iterator[dict[str, Any]]:
        shared = {"series": summary.name, "horizon": shown.horizon, "pooled": summary.pooled}
        in_doubt = summary.pooled and shown.pooled.decision.status == "check_input"
        if summary.error:
            yield shared | {"error": summary.error.detail}
        for loss in summary.losses:
            own = ahead.get((summary.name, shown.horizon, loss.name))
            yield shared | {
                "name": loss.name,
                "last_date": own and own.last_date,
                "observations": summary.observations,
                "standing": "check_input" if in_doubt else _standing(loss.name, summary.decision),
                "excess_loss": loss.excess_loss,
                "next": own and own.value,
                "implausible": own and own.implausible,
            }
        for line in map(_risk_line, summary.risk) if summary.risk else older(shown, summary):
            own = ahead.get((summary.name, shown.horizon, line["name"]))
            risks = (r for r in own.risk if r.probability == line["probability"]) if own else ()
            risk = next(iter(risks), None)
            yield {
                **shared,
                **line,
                "last_date": own and own.last_date,
                "next_value_at_risk": risk and risk.value_at_risk,
                "next_expected_shortfall": risk and risk.expected_shortfall,
                "implausible": own and own.implausible,
            }

    def older(shown: BookHorizon, summary: BookSeriesResult) -> Iterator[dict[str, Any]]:
        """A result that was stored by version 0.2 has only the pooled lists."""
        is_older = summary.losses and "risk" not in summary.model_fields_set
        for tested in shown.var_evaluations if is_older else ():
            pooled = all(each.series != summary.name for each in tested.left_out)
            standing = standings[shown.horizon, tested.probability]
            for name in (test.name for test in tested.forecasts):
                line = {"name": name, "probability": tested.probability, "pooled": pooled}
                yield line | {"standing": standing(summary.name, name) if pooled else None}

    def cell(value: Any) -> Any:
        return as_text(value) if isinstance(value, str) else value

    pieces = (
        csv_lines([cell(row.get(name)) for name in _RESULT_COLUMNS] for row in rows(shown, summary))
        for shown in result.horizons
        for summary in shown.series
    )
    return _streamed_csv(
        chain([csv_lines([_RESULT_COLUMNS])], pieces), f"book-{run_id}-results.csv"
    )


def _risk_line(risk: SeriesRisk) -> dict[str, Any]:
    return dict(risk) | {"frtb_exceptions": risk.frtb and risk.frtb.exceptions}


def _standing(name: str, decision: Decision | None) -> str | None:
    if decision is None:
        return None
    if decision.status in ("check_input", "untested"):
        return decision.status
    if name in (decision.set_aside or ()):
        return "check_input"
    if name in decision.ruled_out:
        return "ruled_out"
    return "winner" if decision.status == "clear_winner" else "contender"
