"""JSON Schemas and the AsyncAPI document, made from the models and the routing table."""

from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from tieline.messages.base import OperatorCommand
from tieline.routing.route import Inbox, Public, Role, Route
from tieline.routing.streams import Worker, public_stream
from tieline.routing.table import ROUTES

Document = dict[str, Any]
_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_ID = {"type": "string", "minLength": 1, "maxLength": 256}
OUTSIDE_ROUTES = tuple(route for route in ROUTES if route.is_input or route.public)


def _mode(route: Route) -> JsonSchemaMode:
    """An input is described as it may be written, and an output as it is."""
    return "validation" if route.is_input else "serialization"


def _untitled(part: Any) -> Any:
    """Pydantic's titles only repeat the names."""
    if isinstance(part, dict):
        return {
            name: _untitled(value) for name, value in part.items() if not (name == "title" and isinstance(value, str))
        }
    return [_untitled(value) for value in part] if isinstance(part, list) else part


def _bodies(routes: Iterable[Route], references: str) -> tuple[dict[type, Document], Document]:
    models = [(route.message, _mode(route)) for route in routes]
    bodies, shared = models_json_schema(models, ref_template=references + "{model}")
    return {model: body for (model, _), body in bodies.items()}, _untitled(shared["$defs"])


def _envelope(route: Route, body: Document) -> Document:
    return {
        "type": "object",
        "required": ["type", "version", "id", "time", "body"],
        "additionalProperties": False,
        "properties": {
            "type": {"const": route.message.TYPE},
            "version": {"type": "integer", "minimum": 1, "maximum": route.message.VERSION},
            "id": _ID,
            "time": {"type": "string", "format": "date-time"},
            "cause": _ID | {"type": ["string", "null"]},
            "body": body,
        },
    }


def json_schema(route: Route) -> Document:
    """One whole message, needing no other file."""
    bodies, shared = _bodies([route], "#/$defs/")
    return {
        "$schema": _DIALECT,
        "title": route.message.TYPE,
        **_envelope(route, bodies[route.message]),
        "$defs": shared,
    }


def _channel(stream: str, routes: Iterable[Route], description: str) -> Document:
    types = [route.message.TYPE for route in routes]
    return {
        "address": f"tieline:{{site}}:{stream}",
        "description": description,
        "parameters": {"site": {"description": "The site's id within braces, as in `{example}`."}},
        "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in types},
    }


def asyncapi(version: str) -> Document:
    bodies, shared = _bodies(OUTSIDE_ROUTES, "#/components/schemas/")
    channels = {}
    for inbox in Inbox:
        if taken := [route for route in ROUTES if route.is_input and route.to[0] is inbox]:
            channels[f"in.{inbox}"] = _channel(Worker(inbox).inbox, taken, f"Inputs to {inbox}.")
    for public in Public:
        if said := [route for route in ROUTES if route.public is public]:
            channels[f"out.{public}"] = _channel(public_stream(public), said, f"What is published about {public}.")
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Tieline",
            "version": version,
            "description": "Each channel is a Redis stream. An entry has one field, `message`, which holds the JSON.",
        },
        "defaultContentType": "application/json",
        "servers": {"redis": {"host": "localhost:6379", "protocol": "redis"}},
        "channels": channels,
        "operations": {
            name: {"action": "receive" if name.startswith("in.") else "send", "channel": {"$ref": f"#/channels/{name}"}}
            for name in channels
        },
        "components": {
            "messages": {
                route.message.TYPE: {
                    "name": route.message.TYPE,
                    "summary": " ".join((route.message.__doc__ or "").split()),
                    "payload": _envelope(route, bodies[route.message]),
                }
                for route in OUTSIDE_ROUTES
            },
            "schemas": shared,
        },
    }


def with_input_schemas(openapi: Document, batch_item: type[BaseModel]) -> Document:
    """Add the bodies that the input routes refer to. What the token supplies is not required in them."""
    inputs = [route for route in ROUTES if route.is_input]
    _, shared = _bodies(inputs, "#/components/schemas/input.")
    for route in inputs:
        from_token = {
            "operator": issubclass(route.message, OperatorCommand),
            "customer": Role.CUSTOMER in route.senders,
        }
        schema = shared[route.message.__name__]
        schema["required"] = [name for name in schema.get("required", ()) if not from_token.get(name)]
    schemas = openapi["components"]["schemas"]
    schemas |= {f"input.{name}": schema for name, schema in shared.items()}
    schemas[batch_item.__name__] = batch_item.model_json_schema()
    return openapi
