"""Adds the demo's synthetic nights to a lab, by the same path as any upload."""

from sqlalchemy import select

from ptt_review.analysis.settings import AnalysisSettings
from ptt_review.formats.recording import Origin
from ptt_review.formats.synthetic_files import write_synthetic_night
from ptt_review.services.lab import Actor, Lab
from ptt_review.services.recordings.ingest import Upload, add_recording
from ptt_review.store.files import hash_file
from ptt_review.store.tables.recordings import RecordingRow
from ptt_review.synthetic.demo import DEMO_NIGHTS
from ptt_review.vocabulary import UserRole

_DEMO = Actor("(demo)", UserRole.TECHNOLOGIST)


def add_demo(lab: Lab) -> list[int]:
    """Store the demo's nights that the lab does not have yet, and return the ids of their jobs."""
    query = select(RecordingRow.name).filter_by(created_by=_DEMO.name, origin=Origin.SYNTHETIC)
    with lab.database.reading() as session:
        present = set(session.scalars(query))
    job_ids = []
    # Lists put the newest first, so this puts the first patient on top.
    for demo in reversed(DEMO_NIGHTS):
        if demo.name not in present:
            with lab.files.scratch() as scratch:
                path = scratch.new_path()
                write_synthetic_night(path, demo.make())
                upload = Upload(hash_file(path, demo.name), patient_code=demo.patient_code)
                settings = AnalysisSettings(age_years=demo.age_years)
                job_ids.append(add_recording(lab, _DEMO, scratch, upload, settings).job_id)
    return job_ids
