"""Ways to spoil an input, for the fuzz tests."""

import tracemalloc
from contextlib import contextmanager

ODD_VALUES = [
    *(None, True, 0, 1, -1, 255, 2**31, 2**63, -(2**63), 10**40, 0.5, float("inf")),
    *("", "A", "0", "\x01", "金", "x" * 300, b"\xff", [], [[]], [0] * 50, {}, {"A": 1}),
]


def corrupt_bytes(random, content, tokens=(b"\x00", b"\xff" * 4)):
    content = bytearray(content)
    for _ in range(random.choice([1, 1, 2, 5])):
        offset = random.randrange(len(content) + 1)
        end = offset + random.choice([1, 1, 2, 8, 100])
        match random.randrange(6):
            case 0:
                content[offset : offset + 1] = random.randbytes(1)
            case 1:
                del content[offset:end]
            case 2:
                content[offset:offset] = content[offset:end] * random.choice([1, 2, 50])
            case 3:
                content[offset:offset] = random.choice(tokens)
            case 4:
                content[offset:end] = random.choice(tokens)
            case _ if random.random() < 0.3:
                del content[offset:]
    return bytes(content)


def corrupt_tree(random, tree):
    """A copy of nested lists and dictionaries with one part replaced, dropped or repeated."""
    if not (isinstance(tree, list | dict) and tree) or random.random() < 0.05:
        if isinstance(tree, int) and random.random() < 0.3:
            return tree + random.choice([-1, 1, 10**6, 10**18])
        return random.choice(ODD_VALUES)
    copy = tree.copy()
    keys = list(tree) if isinstance(tree, dict) else range(len(tree))
    # Larger parts are picked more often, but not so much as to starve the small.
    key = random.choices(keys, [len(repr(tree[each])) ** 0.3 for each in keys])[0]
    chance = random.random()
    if chance < 0.04:
        del copy[key]
    elif chance < 0.08 and isinstance(copy, list):
        copy.insert(key, copy[key])
    else:
        copy[key] = corrupt_tree(random, tree[key])
    return copy


@contextmanager
def memory_under(most_bytes):
    tracemalloc.start()
    try:
        yield
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < most_bytes
