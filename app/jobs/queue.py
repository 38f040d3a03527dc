"""The durable queue: one DBOS job for each chunk of a run, holding nothing but the two ids.

No job waits for another. Whichever stores a run's last chunk also scores the run. A job is
tagged with its release, and only workers of that release are given it.
"""

from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Any

from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions, WorkflowStatus
from dbos import error as dbos_error
from packaging.version import Version
from sqlalchemy import Connection, Engine, exc

from app import __version__
from app.store import migrations
from app.store.database import advisory_lock
from app.store.postgres import nothing_prepared
from app.store.runs import StoredRun
from app.store.tables import new_id

# Jobs in a database carry these names, so changing one strands them.
APPLICATION = "volscore"
QUEUE = "chunks"
WORKFLOW = "work_on_chunk"

# A run starts with this many jobs and each finished chunk releases two more, so that accepting a
# long run is as quick as a short one, and it still spreads over any number of workers.
FIRST_JOBS = 16


def migrate(engine: Engine) -> None:
    """Bring our tables and the queue's up to date. Safe in several processes at once."""
    migrations.upgrade(engine)
    try:
        # DBOS's own lock belongs to a session, so it excludes nobody behind a pooler.
        with advisory_lock(engine, "queue migrations"), nothing_prepared():
            DBOS.migrate(engine.url.render_as_string(hide_password=False))
    except exc.DBAPIError as error:
        raise migrations.unusable(engine, error) from None


def is_older(service_version: str) -> bool:
    return Version(service_version) < Version(__version__)


def priority_of(position: int) -> int:
    """Early chunks go first, whichever run they are of, so a small run overtakes a large one."""
    return position + 1


def run_id_of(job_id: str) -> str:
    return job_id.partition(":")[0]


class ChunkQueue:
    def __init__(self, engine: Engine) -> None:
        self.client = DBOSClient(
            system_database_engine=engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            lazy=True,
            retry_connection_errors=False,
        )

    def start(self, connection: Connection, run: StoredRun) -> None:
        """Enqueue a run's first chunks in the transaction that stores it."""
        self._enqueue(connection, run, range(FIRST_JOBS))

    def follow(self, connection: Connection, run: StoredRun, finished: int) -> None:
        """Enqueue the successors of a chunk in the transaction that stores it."""
        first = FIRST_JOBS + 2 * finished
        self._enqueue(connection, run, (first, first + 1))

    def resume(self, connection: Connection, run: StoredRun, finished: set[int]) -> None:
        """Enqueue the chunks that are due, for a run that has lost its jobs."""
        due = [
            position
            for position in range(run.chunks)
            if position not in finished
            and (position < FIRST_JOBS or (position - FIRST_JOBS) // 2 in finished)
        ]
        # With every chunk finished, any job scores the run.
        self._enqueue(connection, run, due or [0])

    def adopt(self, connection: Connection, run: StoredRun) -> None:
        """Enqueue one job for an older release's run. It will start the run over."""
        self._enqueue(connection, run, [0])

    def jobs(self, *statuses: str, **filters: Any) -> list[WorkflowStatus]:
        """Oldest first."""
        return self.client.list_workflows(
            status=list(statuses), name=WORKFLOW, load_input=False, load_output=False, **filters
        )

    def requeue(self, job_ids: Collection[str]) -> None:
        """Put claimed jobs on the queue again, with no attempt counted against them."""
        for job_id in job_ids:
            with suppress(dbos_error.DBOSNonExistentWorkflowError):
                self.client.resume_workflows([job_id], queue_name=QUEUE)

    def withdraw(self, run_id: str) -> None:
        """Take a run's waiting jobs off the queue. Any that are missed find nothing to do."""
        if waiting := self.jobs("ENQUEUED", workflow_id_prefix=f"{run_id}:"):
            self.client.cancel_workflows([job.workflow_id for job in waiting])

    def _enqueue(self, connection: Connection, run: StoredRun, positions: Iterable[int]) -> None:
        for position in positions:
            if position < run.chunks:
                options: EnqueueOptions = {
                    "workflow_name": WORKFLOW,
                    "queue_name": QUEUE,
                    "workflow_id": f"{run.id}:{new_id()}",
                    "app_version": __version__,
                    "priority": priority_of(position),
                }
                self.client.enqueue_in_transaction(connection, options, run.id, position)
