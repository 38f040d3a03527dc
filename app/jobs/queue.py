"""The durable queue: one DBOS job for each chunk of a run, holding nothing but the two ids.

No job waits for another. Whichever stores a run's last chunk also scores the run.
"""

from collections.abc import Iterable

from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions
from sqlalchemy import Connection, Engine

from app.store import migrations
from app.store.runs import StoredRun
from app.store.tables import new_id

# Jobs in a database carry these names, so changing one strands them.
APPLICATION = "volscore"
APPLICATION_VERSION = "1"
QUEUE = "chunks"
WORKFLOW = "work_on_chunk"

# A run starts with this many jobs and each finished chunk releases two more, so that accepting a
# long run is as quick as a short one, and it still spreads over any number of workers.
FIRST_JOBS = 16


def migrate(engine: Engine) -> None:
    """Bring our tables and the queue's up to date. Safe in several processes at once."""
    migrations.upgrade(engine)
    DBOS.migrate(engine.url.render_as_string(hide_password=False))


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

    def withdraw(self, run: StoredRun) -> None:
        """Take an ended run's jobs off the queue. Any that are missed find nothing to do."""
        waiting = self.client.list_workflows(
            workflow_id_prefix=f"{run.id}:", status="ENQUEUED", load_input=False, load_output=False
        )
        if waiting:
            self.client.cancel_workflows([job.workflow_id for job in waiting])

    def _enqueue(self, connection: Connection, run: StoredRun, positions: Iterable[int]) -> None:
        for position in positions:
            if position < run.chunks:
                options: EnqueueOptions = {
                    "workflow_name": WORKFLOW,
                    "queue_name": QUEUE,
                    "workflow_id": f"{run.id}:{new_id()}",
                    "app_version": APPLICATION_VERSION,
                    "priority": priority_of(position),
                }
                self.client.enqueue_in_transaction(connection, options, run.id, position)
