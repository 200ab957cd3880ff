"""The dependencies that are injected into routes."""

from collections.abc import Iterator
from typing import Annotated

from fastapi import Depends, Path, Request
from fastapi.security import HTTPBearer

from ptt_review.services.accounts.credentials import Caller
from ptt_review.services.lab import Actor, Lab
from ptt_review.shapes import MAX_ID
from ptt_review.store.files import Scratch

# The gate has checked the token already; this tells OpenAPI that one is needed.
_BEARER = HTTPBearer(auto_error=False, description="From `ptt-review token NAME`.")


async def _lab(request: Request) -> Lab:
    lab: Lab = request.app.state.lab
    return lab


async def _actor(request: Request, _: Annotated[object, Depends(_BEARER)]) -> Actor:
    actor: Actor = request.state.actor
    return actor


async def _caller(request: Request, _: Annotated[object, Depends(_BEARER)]) -> Caller:
    caller: Caller = request.state.caller
    return caller


async def _address(request: Request) -> str:
    return request.client.host if request.client else ""


def _scratch(request: Request) -> Iterator[Scratch]:
    with request.app.state.lab.files.scratch() as scratch:
        yield scratch


CurrentLab = Annotated[Lab, Depends(_lab)]
CurrentActor = Annotated[Actor, Depends(_actor)]
CurrentCaller = Annotated[Caller, Depends(_caller)]
# A folder that lasts until the response has been sent.
CurrentScratch = Annotated[Scratch, Depends(_scratch)]
ClientAddress = Annotated[str, Depends(_address)]
PathId = Annotated[int, Path(ge=1, le=MAX_ID, examples=[1])]
