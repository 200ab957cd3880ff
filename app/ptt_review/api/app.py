"""The API is a separate application, so that an unknown route gives a JSON 404, not a page."""

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from ptt_review import __version__
from ptt_review.api.document import complete_document
from ptt_review.api.errors import DOCUMENTED_ERRORS, handle_errors
from ptt_review.api.page import STATIC_PREFIX, api_page
from ptt_review.api.routes import (
    access,
    accounts,
    audit,
    batches,
    comparison,
    exports,
    folders,
    health,
    jobs,
    model,
    patients,
    recordings,
    report,
    review,
    rounds,
    scorings,
    studies,
    traces,
    variables,
)
from ptt_review.services.lab import Lab

_PREFIX = "/api/v1"
# The paths that the server passes to this application. All other paths are pages.
PATHS = ("/api", "/api/{rest:path}", "/docs", "/openapi.json")
OPEN_PATHS = tuple(
    f"{_PREFIX}/{name}"
    for name in ("health", "sign-in", "sign-in/provider", "sign-in/callback", "setup")
)
# The gate lets this route through, because the route checks its own token.
METRICS_PATH = f"{_PREFIX}/metrics"

_ROUTERS = (
    recordings.router,
    patients.router,
    access.router,
    scorings.router,
    review.router,
    rounds.router,
    report.router,
    traces.router,
    jobs.router,
    folders.router,
    batches.router,
    comparison.router,
    exports.router,
    variables.router,
    studies.router,
    model.router,
    accounts.router,
    audit.router,
    health.router,
)

_DESCRIPTION = """
Pulse transit time (PTT), beat by beat, around the breathing events of a night.

1. Make a token on your account page, or with `ptt-review token NAME`, and send it as
   `Authorization: Bearer TOKEN`. On this page your sign-in is enough.
2. Send a night: `curl -H "Authorization: Bearer $TOKEN" -F file=@night.edf -F scoring=@night.xml
   $SERVER/api/v1/recordings`
3. Follow `GET /jobs/{job_id}` until its `state` is `done`, or `failed` with an `error`.
4. Read the `warnings` of `GET /recordings/{recording_id}`: they say what was repaired or guessed.
5. Read `GET /recordings/{recording_id}/events`, or download `events.csv` beside it.

For a cohort, make a batch with `POST /batches`, send it files at `/batches/{batch_id}/uploads`, and
follow it until it is `finished`. Then `/recordings`, `/jobs`, `/events.csv` and `/comparison` all
take its `batch_id`.

Send JSON with `curl --json`. Times are seconds from the start of the recording, gaps included.
What could not be measured is null, with a reason. Lists take `limit` and `offset`, and return
`items` and `total`. An error is `{"error": {"code", "message"}}`. Later versions may add fields,
columns and values; a program should ignore those that it does not know.

The product aids a reader and is not a diagnostic device. Its obstructive/central suggestion has no
clinical validation: its thresholds were set using 216 apneas of four men with an arterial line.
"""


def create_api(lab: Lab) -> FastAPI:
    """Make the API. It trusts `Gate` to have identified the caller."""
    app = FastAPIOffline(
        title="ptt-review",
        version=__version__,
        description=_DESCRIPTION,
        docs_url=None,
        redoc_url=None,
        static_url=STATIC_PREFIX.rstrip("/"),
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
        redirect_slashes=False,
    )
    app.state.lab = lab
    app.add_api_route("/docs", api_page, include_in_schema=False)
    handle_errors(app)
    complete_document(app)
    for router in _ROUTERS:
        app.include_router(router, prefix=_PREFIX, responses=DOCUMENTED_ERRORS)
    return app
