"""A NATS object store, in its usual layout: each object is one description and some chunks.

nats-py's own class leaves a marker for ever for each deleted object, and the chunks of an upload
that was cut off. It also reads through consumers, which may be placed on a server that has hung.
"""

import json
import secrets
from base64 import urlsafe_b64encode
from contextlib import suppress
from hashlib import sha256
from typing import NamedTuple

from nats.js import JetStreamContext
from nats.js.api import Header, ObjectInfo, StreamState
from nats.js.errors import NotFoundError, ObjectNotFoundError


class _Description(NamedTuple):
    sequence: int
    info: ObjectInfo


class ObjectStore:
    def __init__(self, bucket: str) -> None:
        self._bucket, self._stream = bucket, f"OBJ_{bucket}"
        self._chunks, self._descriptions = f"$O.{bucket}.C.", f"$O.{bucket}.M."
        self._surveyed = StreamState(0, 0, 0, 0, 0)  # Its subjects are those of the chunks.
        self._known: dict[str, _Description] = {}  # Good while nobody else writes to the store.
        self._last_sequence = 0  # The store's, if nobody else has.

    async def survey(self, js: JetStreamContext) -> None:
        self._surveyed = (await js.stream_info(self._stream, f"{self._chunks}>")).state
        if self._surveyed.last_seq != self._last_sequence:
            self._known, self._last_sequence = {}, self._surveyed.last_seq

    async def has(self, js: JetStreamContext, name: str) -> bool:
        found = await self._recall(js, name)
        if found is None or found.info.deleted:
            return False
        chunks = (self._surveyed.subjects or {}).get(self._chunks + found.info.nuid)
        return chunks == found.info.chunks or found.sequence > self._surveyed.last_seq

    async def put(self, js: JetStreamContext, name: str, content: bytes, chunk_bytes: int) -> None:
        earlier = await self._recall(js, name)
        nuid, offsets = secrets.token_hex(11), range(0, len(content), chunk_bytes)
        for offset in offsets:
            await js.publish(self._chunks + nuid, content[offset : offset + chunk_bytes])
            self._last_sequence += 1
        info = ObjectInfo(name, self._bucket, nuid, len(content), chunks=len(offsets))
        info.digest = _digest(content)
        await self._describe(js, info, earlier.sequence if earlier else 0)

    async def get(self, js: JetStreamContext, name: str) -> bytes | None:
        """None if it is damaged."""
        found = await self._look_up(js, name)
        if found is None or found.info.deleted:
            raise ObjectNotFoundError(description=f"the store has no object {name}")
        chunks, sequence, subject = [], 0, self._chunks + found.info.nuid
        for _ in range(found.info.chunks or 0):
            chunk = await js.get_msg(self._stream, sequence + 1, subject, next=True)
            chunks.append(chunk.data or b"")
            sequence = chunk.seq or 0
        content = b"".join(chunks)
        return content if _digest(content) == found.info.digest else None

    async def keep_only(self, js: JetStreamContext, names: set[str]) -> None:
        """What was written since the survey stays too: it may be a later primary's."""
        chunks, end = self._surveyed.subjects or {}, self._surveyed.last_seq + 1
        if end == 1:  # To the server, a purge up to 1 is a purge of all.
            return
        kept = {name: found for name in names if (found := await self._recall(js, name))}
        self._known = kept.copy()
        for subject in chunks.keys() - {self._chunks + each.info.nuid for each in kept.values()}:
            await js.purge_stream(self._stream, end, subject)
        unwanted = {f"{self._descriptions}>"}
        if self._surveyed.messages - sum(chunks.values()) > 2 * len(kept):
            # Too many to list. Those that are kept move past the rest, which go in one purge.
            for found in kept.values():
                if found.sequence < end:
                    await self._describe(js, found.info, found.sequence)
        else:
            listed = (await js.stream_info(self._stream, f"{self._descriptions}>")).state.subjects
            unwanted = set(listed or ()) - set(map(self._subject_of, kept))
        for subject in unwanted:
            await js.purge_stream(self._stream, end, subject)

    async def _describe(self, js: JetStreamContext, info: ObjectInfo, replaced: int) -> None:
        """Only in place of that message: a hung server may deliver this long after a retry."""
        headers = {
            Header.ROLLUP.value: "sub",
            Header.EXPECTED_LAST_SUBJECT_SEQUENCE.value: str(replaced),
        }
        self._known.pop(info.name, None)
        body = json.dumps(info.as_dict()).encode()
        stored = await js.publish(self._subject_of(info.name), body, headers=headers)
        self._known[info.name] = _Description(stored.seq, info)
        self._last_sequence += 1

    async def _recall(self, js: JetStreamContext, name: str) -> _Description | None:
        if name not in self._known and (found := await self._look_up(js, name)):
            self._known[name] = found
        return self._known.get(name)

    async def _look_up(self, js: JetStreamContext, name: str) -> _Description | None:
        with suppress(NotFoundError):
            message = await js.get_last_msg(self._stream, self._subject_of(name))
            info = ObjectInfo.from_response(json.loads(message.data or b""))
            return _Description(message.seq or 0, info)
        return None

    def _subject_of(self, name: str) -> str:
        return self._descriptions + urlsafe_b64encode(name.encode()).decode()


def _digest(content: bytes) -> str:
    return f"SHA-256={urlsafe_b64encode(sha256(content).digest()).decode()}"
