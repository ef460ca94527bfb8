"""The lists of what is public, and how the product may differ from them.

A line is a name, perhaps with `: detail`, and `(required)` if a caller must give it. A name goes
from the whole to the part, by spaces and dots.
"""

import re
from pathlib import Path

SURFACE = Path(__file__).parent / "surface"
REQUIRED = " (required)"


def marked(line, is_required):
    return line + REQUIRED if is_required else line


def read(path):
    return set(path.read_text("utf-8").splitlines()) if path.exists() else set()


def breaks(listed, found):
    """Each way in which a program that relies on `listed` could fail."""
    faults = [
        f"{'has become required' if line + REQUIRED in found else 'has gone'}: {line}"
        for line in listed - found
        if line.removesuffix(REQUIRED) not in found
    ]
    names = set(map(_name, listed))
    known = names | {whole for name in names for whole in _wholes(name)}
    faults += [
        f"is new and required: {_name(line)}"
        for line in found
        if line.endswith(REQUIRED) and _name(line) not in names
        if _wholes(_name(line))[-1] in known
    ]
    return sorted(set(faults))


def extend(path, found):
    """Add the new lines and return them. It adds nothing beside a break, which that could hide."""
    listed = read(path)
    if breaks(listed, found):
        return []
    path.write_text("".join(f"{line}\n" for line in sorted(listed | found)), "utf-8")
    return sorted(found - listed)


def _name(line):
    return line.removesuffix(REQUIRED).partition(": ")[0]


def _wholes(name):
    """All that it is part of, the nearest last."""
    return ["", *(name[: joint.start()] for joint in re.finditer("[ .]", name))]
