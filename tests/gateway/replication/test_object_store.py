"""The object store holds only what is wanted, in the layout that NATS's own clients use."""

import asyncio
import json
from base64 import urlsafe_b64encode
from contextlib import suppress

import nats
import pytest
from nats.js.errors import APIError

from gateway.replication.object_store import ObjectStore
from tests.gateway.replication.test_nodes import UPLOADING, trade_until_purged
from tests.support.cluster import STREAM, logged, site_in

OBJECTS = f"OBJ_{STREAM}"
CONTENT = bytes(range(256)) * 10


@pytest.fixture
def cluster(tmp_path):
    with site_in(tmp_path, servers=1) as cluster:
        yield cluster


def run(cluster, scene):
    async def connected():
        async with await nats.connect(cluster.nats.urls, reconnect_time_wait=0.05) as client:
            js = client.jetstream(timeout=60)
            return await scene(js, await js.create_object_store(STREAM))

    return asyncio.run(connected())


async def leave_deleted_objects(js, count):
    """As the library's `delete` leaves them."""
    for number in range(count):
        name = f"log/{number}/0-0"
        subject = f"$O.{STREAM}.M.{urlsafe_b64encode(name.encode()).decode()}"
        info = {"name": name, "bucket": STREAM, "nuid": str(number), "deleted": True}
        await js.publish_async(subject, json.dumps(info).encode())
    await js.publish_async_completed()


async def subjects(js):
    return len((await js.stream_info(OBJECTS, ">")).state.subjects or ())


def test_40000_deleted_objects_are_purged_and_the_stream_is_still_trimmed(cluster):
    journal = f'{UPLOADING}"40 KiB"'
    run(cluster, lambda js, _: leave_deleted_objects(js, 40_000))
    one = cluster.start("one", journal=journal)
    for _ in range(3):
        trade_until_purged(cluster, one, cluster.nats.streams(0)[STREAM]["state"]["last_seq"])
    cluster.until(lambda: cluster.nats.streams(0)[OBJECTS]["state"]["messages"] < 100)
    two = cluster.start("two", journal=journal)
    assert logged(two, "restored_from_object_store")
    cluster.caught_up(two, one)
    assert cluster.nats.streams(0)[OBJECTS]["state"]["consumer_count"] == 0


@pytest.mark.parametrize("deleted", [1, 50])
def test_only_what_is_wanted_or_is_newer_than_the_survey_is_kept(cluster, deleted):
    async def scene(js, library):
        store = ObjectStore(STREAM)
        for name in ("old", "unwanted", "deleted"):
            await library.put(name, CONTENT)
        await library.delete("deleted")
        await js.publish(f"$O.{STREAM}.C.cut-off", b"a chunk of no object")
        await leave_deleted_objects(js, deleted - 1)
        await store.survey(js)
        present = [await store.has(js, name) for name in ("old", "deleted", "new")]
        assert present == [True, False, False]
        await store.put(js, "new", CONTENT, 1000)
        await library.put("a later primary's", CONTENT)
        await store.keep_only(js, {"old", "new"})
        assert await subjects(js) == 2 * 3
        for name in ("old", "new", "a later primary's"):
            assert (await library.get(name)).data == await store.get(js, name) == CONTENT

    run(cluster, scene)


def test_an_object_that_another_has_replaced_or_emptied_is_seen_as_it_is(cluster):
    async def scene(js, library):
        store = ObjectStore(STREAM)
        await store.survey(js)
        await store.put(js, "a", CONTENT, 1000)
        replaced = await library.put("a", b"other")
        await store.survey(js)
        await store.keep_only(js, {"a"})
        assert await store.get(js, "a") == b"other"
        await js.purge_stream(OBJECTS, subject=f"$O.{STREAM}.C.{replaced.nuid}")
        await store.survey(js)
        assert not await store.has(js, "a")

    run(cluster, scene)


def test_a_description_that_a_hung_server_delivers_late_spoils_nothing(cluster):
    async def scene(js, _library):
        store, publish, held = ObjectStore(STREAM), js.publish, []

        async def hang(subject, body, **options):
            if ".M." not in subject:
                return await publish(subject, body)
            held.append(publish(subject, body, **options))
            raise TimeoutError

        for js.publish in (hang, publish):
            await store.survey(js)
            with suppress(TimeoutError):
                await store.put(js, "a", CONTENT, 1000)
        await store.keep_only(js, {"a"})
        with suppress(APIError):
            await held[0]
        assert await store.get(js, "a") == CONTENT

    run(cluster, scene)
