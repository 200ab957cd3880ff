"""Small synthetic nights with a known scoring, and getting them into a lab."""

from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import edfio
from sqlalchemy import select

from ptt_review.formats.synthetic_files import write_synthetic_night
from ptt_review.jobs.runner import run_ready_jobs
from ptt_review.services.lab import Actor
from ptt_review.services.recordings.ingest import Upload, add_recording
from ptt_review.store.tables.jobs import JobRow, JobState
from ptt_review.synthetic.night import NightPlan, make_night
from ptt_review.synthetic.treatment import PapStep
from ptt_review.vocabulary import Event, EventKind, UserRole
from tests.support.programs import wait_for

REVIEWER = Actor("reviewer", UserRole.REVIEWER)

# By the rule, the first two and the last are selected. The third is too short, the fourth and
# fifth are 20 s apart, and the sixth is no apnea.
EVENTS = (
    Event(150, 20, EventKind.OBSTRUCTIVE_APNEA),
    Event(260, 18, EventKind.CENTRAL_APNEA),
    Event(370, 8, EventKind.OBSTRUCTIVE_APNEA),
    Event(460, 20, EventKind.OBSTRUCTIVE_APNEA),
    Event(500, 15, EventKind.CENTRAL_APNEA),
    Event(610, 16, EventKind.HYPOPNEA),
    Event(720, 24, EventKind.OBSTRUCTIVE_APNEA),
)
SELECTED = [True, True, False, False, False, False, True]
PLAN = NightPlan(duration_s=900, events=EVENTS, ectopic_share=0, artefacts_per_hour=0)


def write_night(path, *, scored=True, without=(), relabel=None, **changes):
    """Write `PLAN`, with any changes, as an EDF+ file. Another ``seed`` makes another night."""
    night = make_night(replace(PLAN, **changes))
    channels = tuple(
        replace(channel, label=(relabel or {}).get(channel.label, channel.label))
        for channel in night.channels
        if channel.label not in without
    )
    write_synthetic_night(path, replace(night, channels=channels), scored=scored)
    return path


def write_scoring(path, events):
    rows = [f"{event.onset_s},{event.duration_s},{event.kind}" for event in events]
    path.write_text("\n".join(["onset_s,duration_s,kind", *rows, ""]), encoding="utf-8")
    return path


def store_night(lab, path, *scorings, patient_code="", settings=None, analyse=True):
    """Store a night through the services, analyse it in this process, and return its id."""
    with lab.files.scratch() as scratch:
        file, *others = (scratch.copy(each, limit_bytes=2**40) for each in (path, *scorings))
        upload = Upload(file, scorings=tuple(others), patient_code=patient_code)
        accepted = add_recording(lab, REVIEWER, scratch, upload, settings)
    if analyse:
        run_ready_jobs(lab)
        # The worker of a site may have been the one to take the job.
        wait_for(lambda: not _is_running(lab, accepted.job_id), "the analysis")
    return accepted.id


def _is_running(lab, job_id):
    with lab.database.reading() as session:
        return session.scalar(select(JobRow.state).filter_by(id=job_id)) is JobState.RUNNING


def cut_night(path, *cuts_s):
    """Cut a night as a recorder would, by edfio, into files that each state their own start."""
    edges_s = [0, *cuts_s, edfio.read_edf(path).duration]
    pieces = []
    for number, span in enumerate(pairwise(edges_s), start=1):
        piece = edfio.read_edf(path, lazy_load_data=False)
        piece.slice_between_seconds(*span)
        pieces.append(path.with_stem(f"{path.stem}-{number}"))
        piece.write(pieces[-1])
    return pieces


def store_unclassified_night(lab, folder, **changes):
    """An obstructive and a central apnea, and eight central hypopneas that are scored untyped."""
    kinds = [
        EventKind.OBSTRUCTIVE_APNEA,
        EventKind.CENTRAL_APNEA,
        *[EventKind.CENTRAL_HYPOPNEA] * 8,
    ]
    events = tuple(Event(120 + 110 * place, 24, kind) for place, kind in enumerate(kinds))
    scored = [*events[:2], *(replace(each, kind=EventKind.HYPOPNEA) for each in events[2:])]
    plan = {"duration_s": 1300, "events": events, "beat_noise_ms": 0.5} | changes
    path = write_night(folder / "unclassified.edf", scored=False, **plan)
    return store_night(lab, path, write_scoring(folder / "unclassified.csv", scored))


def with_header(path, patient, night="12-MAR-2024"):
    """Give a written night an EDF+ patient field, and the date of a real recording."""
    day = datetime.strptime(f"{night} +0000", "%d-%b-%Y %z")
    with path.open("r+b") as file:
        file.seek(8)
        file.write(f"{patient:80}{f'Startdate {night} X X X':80}{day:%d.%m.%y}".encode())
    return path


def write_split_night(path, **changes):
    """An apnea every minute, which PAP ends in two steps from half-time on."""
    onsets_s = [*range(90, 1750, 60), 1900, 2200, 2500]
    events = tuple(Event(at, 20, EventKind.OBSTRUCTIVE_APNEA) for at in onsets_s)
    steps = (PapStep(1800, 6, 0.5), PapStep(2700, 9))
    rates = {"ecg_hz": 128, "pleth_hz": 64, "breathing_hz": 16}
    return write_night(path, duration_s=3600, events=events, pap=steps, **rates | changes)
