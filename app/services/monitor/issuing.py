"""The models' forecasts from new origins, by the backtest's own code."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.arrays import listed
from app.errors import InvalidInputError, Notice
from app.predictors import PlugIn
from app.schemas.backtest import BacktestRequest
from app.schemas.common import RunWarning
from app.schemas.monitor import Conventions, Membership, MonitorRequest
from app.schemas.monitor_state import IssuedForecast, MonitoredModel
from app.services.forecasting import chunking
from app.services.forecasting.checks import check_study
from app.services.forecasting.chunking import Task
from app.services.forecasting.last_origin import INFINITE, next_forecast
from app.services.forecasting.model_inputs import check_inputs
from app.services.forecasting.plausibility import implausibility
from app.services.forecasting.study import Study
from app.services.forecasting.tasks import TaskResult, run_task
from app.services.monitor.alignment import issued_name, observed
from app.services.monitor.batch import VAR_QUANTITIES, column_name
from app.services.monitor.rows import Rows

_SHARED_OPTIONS = ("target", "cumulative", "models", "window", "refit_every", "paths", "seed")

Issued = list[tuple[Task, TaskResult]]


@dataclass(frozen=True)
class PendingForecasts:
    """The origins from `first` on, whose forecasts are yet to be made."""

    study: Study
    first: int
    entries: dict[int, int]
    """The first origin of each model that is not retired, by the model's position."""

    @classmethod
    def due(
        cls,
        definition: MonitorRequest,
        conventions: Conventions,
        membership: Membership,
        rows: Rows,
        changed: int,
        *,
        amended: bool,
    ) -> Self | None:
        """What is to be forecast when the models' data differ from row `changed` on."""
        observations = observed(conventions, rows)
        positions = observations.complete_rows
        titles = enumerate(model.title for model in definition.models)
        active = {title: place for place, title in titles if title not in membership.retired}
        if len(positions) < definition.window.size or not active:
            return None
        request = BacktestRequest(
            **{option: getattr(definition, option) for option in _SHARED_OPTIONS},
            proxy=conventions.proxy,
            losses=[definition.loss],
            horizons=[definition.horizon],
            tail_probabilities=definition.tail_probabilities,
        )
        study = replace(Study.over(request, observations), steadies_next=False)
        first = max(0, int(np.searchsorted(positions, changed)) - definition.window.size + 1)
        ahead = any(regressor.known_in_advance for regressor in conventions.regressors)
        if first == study.origins and not (amended or ahead):
            return None
        if first == 0:
            check_study(study)
        entries = dict.fromkeys(active.values(), 0)
        for position in entries:
            check_inputs(
                definition.models[position], observations, positions, f"/models/{position}"
            )
        for each in (each for each in membership.added if each.name in active):
            seen = int(np.searchsorted(positions, rows.first_after(each.after)))
            entries[active[each.name]] = max(0, seen - definition.window.size)
        return cls(study, min(first, study.origins - 1), entries)

    def row(self, origin: int) -> int:
        """The last stored row that an origin has seen."""
        return int(self.study.positions[self.study.request.window.size + origin - 1])

    def tasks(self) -> list[Task]:
        """The last origin is a task of its own, so `next` is the same however the rows came."""
        last, tasks = self.study.origins - 1, []
        for task in (task for chunk in chunking.chunks(self.study) for task in chunk):
            first = max(task.first, self.first, self.entries.get(task.model, last))
            stop = min(task.stop, last)
            share = (stop - first) / (task.stop - task.first)
            if first < stop:
                tasks.append(Task(task.model, first, stop, share * task.seconds))
        for position in self.entries:
            cost = chunking.costs(self.study, self.study.request.models[position])
            tasks.append(Task(position, last, last + 1, cost.refit + cost.origin))
        return tasks

    def stages(self, seconds: float) -> list[list[Task]]:
        """The tasks in groups that each take about this long, or a single origin's time."""
        stages: list[list[Task]] = []
        filled = np.inf
        for task in self.tasks():
            each = task.seconds / (task.stop - task.first)
            size = max(1, int(seconds / each))
            for first in range(task.first, task.stop, size):
                stop = min(task.stop, first + size)
                if (filled := filled + each * (stop - first)) > seconds:
                    stages.append([])
                    filled = each * (stop - first)
                stages[-1].append(Task(task.model, first, stop, each * (stop - first)))
        return stages

    def forecast(self, tasks: Sequence[Task]) -> Issued:
        return [found for task in tasks for found in _forecast(self.study, task)]

    def write(self, rows: Rows, issued: Issued) -> list[MonitoredModel]:
        """Write the forecasts of every task into `rows`, and report each model's fits."""
        latest: dict[int, TaskResult] = {}
        for task, result in issued:
            self._write(rows, task, result)
            latest[task.model] = result
        return [self._report(rows, position, latest[position]) for position in sorted(latest)]

    def _write(self, rows: Rows, task: Task, result: TaskResult) -> None:
        request, origins = self.study.request, np.arange(task.first, task.stop)
        name = request.models[task.model].title
        point, *tails = _figure_columns(name, request.tail_probabilities)
        issued = {
            point: result.forecasts[0],
            issued_name("variance", name): [None] * (len(origins) - 1) + result.last_variances,
            issued_name("failure", name): np.isin(origins, result.failed_origins).tolist(),
            **dict(zip(tails, result.risk[0], strict=True)),
        }
        errors = [error for _, error in result.simulated[0]] if result.simulated else []
        for column, error in zip([point, *tails], errors, strict=False):
            issued[_error_of(column)] = [None] * (len(origins) - 1) + [error]
        at = self.study.positions[origins + request.window.size - 1]
        for column, values in issued.items():
            rows.columns.setdefault(column, rows.column(column))[at] = np.array(values, dtype=float)

    def _report(self, rows: Rows, position: int, latest: TaskResult) -> MonitoredModel:
        request, model = self.study.request, self.study.request.models[position]
        refits = self.study.positions[request.window.size - 1 :: request.refit_every]
        refits = refits[self.entries[position] // request.refit_every :]
        notices = latest.notices + self.study.risk_notices(model)
        return MonitoredModel(
            name=model.title,
            fits=len(refits),
            failed_fits=int(np.nansum(rows.column(issued_name("failure", model.title))[refits])),
            parameters=latest.parameters,
            loss_estimations=latest.loss_estimations,
            warnings=[RunWarning.of(each) for each in notices],
        )


def _forecast(study: Study, task: Task) -> Issued:
    """An optimum can cease to exist in a crash. That must cost neither the row nor its VaR."""
    try:
        return [(task, run_task(study, task))]
    except InvalidInputError as refusal:
        if task.stop == 1:
            raise
        if task.stop - task.first == 1:
            return [(task, _var_alone(study, task, refusal))]
    middle = (task.first + task.stop) // 2
    halves = replace(task, stop=middle), replace(task, first=middle)
    return [found for half in halves for found in _forecast(study, half)]


def _var_alone(study: Study, task: Task, refusal: InvalidInputError) -> TaskResult:
    request = study.request
    plain = [m.model_copy(update={"predictor": PlugIn(kind="plug_in")}) for m in request.models]
    request = request.model_copy(update={"models": plain, "target": "return"})
    result = run_task(replace(study, request=request), task)
    notices = [*result.notices, Notice("no_forecast", refusal.detail)]
    return result.model_copy(update={"forecasts": [[None]], "notices": notices})


def _figure_columns(model: str, probabilities: Sequence[float]) -> list[str]:
    """The column of the point forecast, and then of VaR and ES in turn at each probability."""
    tails = [issued_name(quantity, model, p) for p in probabilities for quantity in VAR_QUANTITIES]
    return [issued_name("forecast", model), *tails]


def _error_of(column: str) -> str:
    """The column of a figure's simulation error, which only the last origin of an append fills."""
    return column.replace("issued ", "issued error of ", 1)


def forget(rows: Rows, changed: int, retired: Sequence[str]) -> None:
    """Drop what was issued from data that have since been amended, if it will be issued again."""
    kept = tuple(column_name("", name) for name in retired)
    for name, values in rows.columns.items():
        if name.startswith("issued ") and not name.endswith(kept):
            values[changed:] = np.nan


def latest_forecasts(
    definition: MonitorRequest, models: Sequence[MonitoredModel], rows: Rows, origin: int
) -> list[IssuedForecast]:
    """What was issued from this row."""

    def value(column: str) -> float | None:
        return listed(rows.column(column)[origin:][:1])[0]

    forecasts, probabilities = [], definition.tail_probabilities
    for model in models:
        columns = _figure_columns(model.name, probabilities)
        figures, errors = [value(x) for x in columns], [value(_error_of(x)) for x in columns]
        flag, variance = implausibility(model.warnings), value(issued_name("variance", model.name))
        ahead = next_forecast(model.name, definition.horizon, probabilities, figures, errors, flag)
        fields = dict(ahead) | {"reason": INFINITE if variance is None else ahead.reason}
        forecasts.append(
            IssuedForecast(**fields, variance=variance, origin_date=rows.dates[origin])
        )
    return forecasts
