"""A run's warnings read back whole, and an earlier release finds only the fields that it knows."""

from sqlalchemy import select

from app.store import runs, tables
from app.store.database import open_database
from app.store.migrations import upgrade

BRIEF = {"code": "undated_rows", "detail": "The dataset has no dates."}
WHOLE = BRIEF | {"blocks_decision": False, "rows": [3]}


def test_new_fields_are_kept_out_of_the_column_that_earlier_releases_read(database_url):
    engine, run = open_database(database_url), runs.StoredRun("a", "book", None, warnings=[WHOLE])
    upgrade(engine)
    with engine.begin() as connection:
        runs.add(connection, run, "{}")
        assert runs.owned(connection, "a", run.id) == run
        assert runs.end(connection, run.id, "failed", warnings=[WHOLE] * 2).warnings == [WHOLE] * 2
        assert connection.scalar(select(tables.runs.c.warnings)) == [BRIEF] * 2
        connection.execute(tables.runs.update().values(whole_warnings=None))
        assert runs.owned(connection, "a", run.id).warnings == [BRIEF] * 2
    engine.dispose()
