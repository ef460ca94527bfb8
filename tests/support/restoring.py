"""The easiest doubt to make."""

import shutil


def restart_on_a_copy(exchange):
    """Any copy of the data folder counts as a restore, so it comes up in doubt of its history."""
    exchange.stop()
    folder = exchange.config.parent / "data"
    shutil.copytree(folder.rename(folder.with_suffix(".old")), folder)
    return exchange.start()
