"""`zaraba`, which logs how many of each thing it has whenever it gets SIGUSR1."""

import asyncio
import gc
import json
import os
import signal
import threading
from collections import Counter

from gateway.cli.main import main

SCRIPT = [__file__]
KINDS = ("Venue", "Acceptor", "Order")


def count(*_):
    """It collects nothing, so garbage that was frozen is counted."""
    gc.unfreeze()
    objects = gc.get_objects()
    gc.freeze()
    kinds = Counter(type(each).__name__ for each in objects)
    census = {kind: kinds[kind] for kind in KINDS} | {
        "state": next(id(each) for each in objects if type(each).__name__ == "Venue"),
        "objects": len(objects),
        "tasks": sum(type(each) is asyncio.Task and not each.done() for each in objects),
        "threads": threading.active_count(),
        "descriptors": len(os.listdir("/dev/fd")),  # noqa: PTH208
    }
    os.write(2, json.dumps({"event": "census", **census}).encode() + b"\n")


if __name__ == "__main__":
    signal.signal(signal.SIGUSR1, count)
    main()
