"""Entries that no service can use."""

from random import Random

from chaos.feed import Fields
from tieline import wire


def _approval(chance: Random, tag_id: bytes) -> bytes:
    head = b'{"type":"tag.approve","version":1,"id":"junk-%d","time":"2025-01-14T22:00:00Z",' % chance.getrandbits(64)
    return head + b'"body":{"customer":"TRADER","tag_id":' + tag_id + b"}}"


def junk_bytes(chance: Random) -> Fields:
    noise = chance.randbytes(chance.randint(1, 2000))
    return chance.choice(
        [
            {wire.FIELD: noise},
            {b"data": noise},
            {noise[:20] + b"\xff": b""},
            {wire.FIELD: b""},
            {wire.FIELD: _approval(chance, b'"cut short"')[: -chance.randint(1, 60)]},
            {wire.FIELD: _approval(chance, b'"\xff\x00"')},
            {wire.FIELD: _approval(chance, b'"\\ud800"')},
            {wire.FIELD: _approval(chance, b"1e999")},
        ]
    )


def oversized(chance: Random) -> Fields:
    """Sound but for its size. One in six is too large even to be parsed."""
    size = wire.MOST_ENTRY_BYTES if chance.randrange(6) == 0 else wire.MOST_INPUT_BYTES
    return {wire.FIELD: _approval(chance, b'"padded"' + b" " * size)}


def deeply_nested(chance: Random) -> Fields:
    """The shallower ones get past the JSON parser, and reach validation."""
    depth = chance.choice([200, 1000, 100_000])
    opening, closing = chance.choice([(b"[", b"]"), (b'{"a":', b"}")])
    return {wire.FIELD: _approval(chance, opening * depth + b"0" + closing * depth)}
