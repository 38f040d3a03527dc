"""What a dataset holds, and the daily dataset of an intraday one."""

import numpy as np

from app.ingest import Reading
from app.schemas.dataset import DatasetColumn, DatasetSummary
from app.services.dataset.daily_measures import daily

__all__ = ["daily", "summarize"]


def summarize(reading: Reading) -> DatasetSummary:
    table, stamps = reading.table, reading.table.stamps
    members = (group.columns or table.columns for group in table.groups.values())
    return DatasetSummary(
        rows=table.rows,
        first_date=stamps.iso_at(int(stamps.instants.argmin())) if stamps else None,
        last_date=stamps.iso_at(int(stamps.instants.argmax())) if stamps else None,
        columns=[
            DatasetColumn(name=name, missing=int(np.isnan(values).sum()))
            for name, values in table.columns.items()
        ],
        groups=list(table.groups),
        group_columns=list(dict.fromkeys(name for each in members for name in each)),
        notes=reading.notes,
    )
