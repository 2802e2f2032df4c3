"""Live events, as server-sent events."""

import re
from http import HTTPStatus
from typing import Annotated

from fastapi import APIRouter, Header, Query
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, ConfigDict, Field
from starlette.types import Receive, Scope, Send

from tieline.model import Name
from tieline.routing.route import Public
from tieline_gateway.backend import MOST_FOLLOWERS, Backend, TheBackend, TheCaller
from tieline_gateway.callers import Caller
from tieline_gateway.follower import Follower
from tieline_gateway.problems import Problem, invalid

MOST_FOLLOWERS_OF_A_TOKEN = 20
_POSITION = re.compile(rf"({'|'.join(Public)})=([0-9]{{1,18}}-[0-9]{{1,18}})")
router = APIRouter(tags=["live"])


class LiveQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    stream: list[Public] = Field([], description="Left out, every stream but `signals`.")
    transfer: list[Name] = Field([], max_length=1000, description="Whose signals. Left out, every transfer's.")
    signal_seconds: float = Field(1, ge=0.25, le=3600, description="How often the latest signals are sent.")


class _Following(StreamingResponse):
    """Holds one of the places for followers for as long as it is being sent."""

    def __init__(self, backend: Backend, caller: Caller, follower: Follower) -> None:
        super().__init__(follower.events(), media_type="text/event-stream", headers={"X-Accel-Buffering": "no"})
        self._followers, self._caller = backend.followers, caller

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        name, most = self._caller.name, MOST_FOLLOWERS_OF_A_TOKEN if self._caller.role else MOST_FOLLOWERS
        if self._followers.total() >= MOST_FOLLOWERS or self._followers[name] >= most:
            limits = f"{MOST_FOLLOWERS_OF_A_TOKEN} to a token, and {MOST_FOLLOWERS} in all"
            await Problem(HTTPStatus.TOO_MANY_REQUESTS, f"too many live followers: {limits}").response()(
                scope, receive, send
            )
            return
        self._followers[name] += 1
        try:
            await super().__call__(scope, receive, send)
        finally:
            self._followers[name] -= 1


def _positions(last_event_id: str) -> dict[Public, str]:
    found = [_POSITION.fullmatch(part) for part in last_event_id.split(",") if part]
    if None in found:
        raise invalid("Last-Event-ID: give the id of an event, exactly as it was sent")
    return {Public(match[1]): match[2] for match in found if match}


@router.get("/live", response_class=StreamingResponse, responses={200: {"content": {"text/event-stream": {}}}})
async def live(
    query: Annotated[LiveQuery, Query()],
    backend: TheBackend,
    caller: TheCaller,
    last_event_id: Annotated[str, Header(description="Resume after this event.")] = "",
) -> StreamingResponse:
    """Events named `message`, `signals`, `pulse` (every second), `gap` and `closed`."""
    streams = query.stream or [stream for stream in Public if stream is not Public.SIGNALS]
    follower = Follower(backend, caller, streams, _positions(last_event_id), query.transfer, query.signal_seconds)
    return _Following(backend, caller, follower)
