"""A request's JSON, read within a limit."""

import asyncio
from http import HTTPStatus
from typing import Any

import orjson
from fastapi import Request
from starlette.requests import ClientDisconnect

from tieline_gateway.problems import Problem

_SECONDS_TO_SEND = 30


async def json_of(request: Request, most_bytes: int) -> Any:
    # A page on another site can post a form or plain text unasked, but never JSON.
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise Problem(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "send JSON, with `Content-Type: application/json`")
    too_large = Problem(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"this request may have {most_bytes:,} bytes at most")
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(_SECONDS_TO_SEND):
            async for chunk in request.stream():
                body += chunk
                if len(body) > most_bytes:
                    raise too_large
        return orjson.loads(body.removeprefix(b"\xef\xbb\xbf"))
    except (TimeoutError, ClientDisconnect):
        raise Problem(HTTPStatus.REQUEST_TIMEOUT, f"the body did not arrive within {_SECONDS_TO_SEND} s") from None
    except orjson.JSONDecodeError as error:
        raise Problem(HTTPStatus.BAD_REQUEST, f"not JSON: {error}") from None


def json_body(schema: dict[str, Any]) -> dict[str, Any]:
    """Describes in OpenAPI a body that the route reads itself."""
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}
