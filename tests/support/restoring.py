"""The easiest doubt to make, and the way out of it."""

import shutil
from datetime import datetime, timedelta


def restart_on_a_copy(exchange):
    """Any copy of the data folder counts as a restore, so it comes up in doubt of its history."""
    exchange.stop()
    folder = exchange.config.parent / "data"
    shutil.copytree(folder.rename(folder.with_suffix(".old")), folder)
    return exchange.start()


def resume_trading(exchange, *, keep_orders=True):
    """End the doubt, and move the test clock through the pre-open."""
    body = {"reason": "a test", "pre_open_seconds": 1, "keep_orders": keep_orders}
    ended = datetime.fromisoformat(exchange.admin("end-doubt", body)["time"])
    exchange.admin("clock", {"to": (ended + timedelta(seconds=1)).isoformat()})
    return exchange


def skipping_notices(client):
    """Have a raw client pass over News, and over all that asks it to reconcile."""
    read = client.read

    def is_notice(message):
        is_receipt_asked = message[35] == "1" and message[112].startswith("received-")
        return message[35] == "B" or message.get(584) == "restore" or is_receipt_asked

    client.read = lambda: next((each for each in iter(read, None) if not is_notice(each)), None)
    return client
