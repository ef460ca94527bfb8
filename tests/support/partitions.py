"""Configuration files for `ose` in two partitions, which differ in one key."""

from tests.support.exchange import MEMBERS, write_config

RUBBER = "RSS3-202610"
PRICES = 'GOLD = "20000"\nRSS3 = "300"'
SPLIT = """
[[partition]]
name = "metals"

[[partition]]
name = "softs"
markets = ["rubber", "agricultural"]
"""
SWAPPED = "[[partition]]".join(["", *SPLIT.split("[[partition]]")[:0:-1]])


def write_partition(folder, name, *, split=SPLIT, members=MEMBERS, **tables):
    """A `name` of None leaves the key out. It takes the other tables of `write_config`."""
    folder.mkdir(exist_ok=True)
    path = write_config(folder, **{"base_prices": PRICES, **tables}, members=members, more=split)
    if name is not None:
        name_partition(path, name)
    return path


def name_partition(path, name):
    key = f'[exchange]\npartition = "{name}"\n'
    path.write_text(path.read_text().replace("[exchange]\n", key))
