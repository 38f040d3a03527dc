"""How a monitor reads each series, which the first values of that series settle."""

from dataclasses import dataclass, field
from typing import TypeVar

from app.definition import Record
from app.errors import InvalidInputError
from app.schemas.monitor import (
    Conventions,
    ForecastConvention,
    LimitConvention,
    MonitorRequest,
    MonitorRows,
    RegressorConvention,
)

Convention = TypeVar("Convention", ForecastConvention, LimitConvention, RegressorConvention)
Settled = TypeVar("Settled", bound=Record)

DATA_READINGS = ("scale", "return_type", "outcome_sign", "realized_periods_per_year")
_READINGS = (*DATA_READINGS, "unit", "periods_per_year", "lag", "sign", "known_in_advance")


@dataclass
class Settling:
    """Fills what an append leaves unsaid from what earlier ones settled."""

    has_outcomes: bool
    """Until the monitor has one, nothing about the market data is settled."""
    may_change: bool
    changes: list[str] = field(default_factory=list)
    """Each settled option that was changed, in words."""

    def conventions(
        self,
        definition: MonitorRequest,
        settled: Conventions | None,
        request: MonitorRows,
        series: list[str],
    ) -> Conventions:
        proxy = definition.proxy or request.default_proxy()
        old = settled or Conventions(series=series, proxy=proxy)
        if series and not self.has_outcomes:
            old = old.model_copy(update={"series": series, "proxy": proxy})
        if others := [name for name in series if name not in old.series]:
            detail = (
                f"This monitor's rows have {', '.join(old.series)}, and cannot take {others[0]}. "
                "Send any of the series that came with its first outcomes."
            )
            raise InvalidInputError("conflicting_data", detail, f"/{others[0]}")

        def each(field: str, kind: type[Convention]) -> list[Convention]:
            known = {own.name: own for own in getattr(old, field)}
            for place, sent in enumerate(getattr(request, field)):
                is_new = sent.name not in known
                own = known.get(sent.name, kind(name=sent.name))
                own = self._overlaid(own, sent, f"/{field}/{place}", is_new)
                # Rows without a value say nothing of the unit, unless they name it.
                arrays = (values for _, values in sent if isinstance(values, list))
                has_value = any(value is not None for array in arrays for value in array)
                if has_value or own != kind(name=sent.name) or field == "regressors" or not is_new:
                    known[sent.name] = own
            return list(known.values())

        lists = {
            "regressors": each("regressors", RegressorConvention),
            "forecasts": each("forecasts", ForecastConvention),
            "risk_forecasts": each("risk_forecasts", LimitConvention),
        }
        return self._overlaid(old, request, "", not self.has_outcomes).model_copy(update=lists)

    def _overlaid(self, own: Settled, sent: Record, pointer: str, is_new: bool) -> Settled:
        given = {option: getattr(sent, option, None) for option in _READINGS}
        update = {o: v for o, v in given.items() if v is not None and v != getattr(own, o)}
        for option in () if is_new else update:
            if not self.may_change:
                raise InvalidInputError(
                    "conflicting_data",
                    f"The stored rows were sent with `{option}` {getattr(own, option)}. Leave it "
                    "out, or send the whole history again with ?amend=true.",
                    f"{pointer}/{option}",
                )
            whose = f" of '{name}'" if (name := getattr(own, "name", None)) else ""
            self.changes.append(
                f"`{option}`{whose} from {getattr(own, option)} to {update[option]}"
            )
        return own.model_copy(update=update)
