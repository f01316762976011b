"""What a job observed where it found no rally."""

from collections.abc import Sequence

from tt3d.domain.sport import Sport
from tt3d.library.database import Database
from tt3d.pipeline.diagnosis.explanation import explain
from tt3d.pipeline.diagnosis.gaps import Gap


def insert_gaps(database: Database, job_id: str, gaps: Sequence[Gap]) -> None:
    database.insert("gaps", [vars(gap) | {"job_id": job_id} for gap in gaps])


def read_gaps(database: Database, job_id: str) -> list[Gap]:
    sql = "SELECT DISTINCT * EXCLUDE (job_id) FROM gaps WHERE job_id = ? ORDER BY start_s"
    return [Gap(**row) for row in database.rows(sql, job_id)]


def explain_gaps(database: Database, job_id: str, sport: Sport) -> list[str]:
    """The warnings of a job whose spans are all done."""
    rallies = database.rows("SELECT start_s, end_s FROM rallies WHERE job_id = ?", job_id)
    rallies_s = [(row["start_s"], row["end_s"]) for row in rallies]
    return explain(read_gaps(database, job_id), rallies_s, sport)
