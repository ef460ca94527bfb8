"""Adds to the lists what has become public. It never removes a line."""

import sys
import tempfile
from pathlib import Path

from tests.compatibility.listing import SURFACE, breaks, extend, read
from tests.compatibility.probes import PROBES


def main():
    faults = []
    for name, probe in PROBES.items():
        with tempfile.TemporaryDirectory() as folder:
            found = set(probe(Path(folder)))
        path = SURFACE / f"{name}.txt"
        faults += [f"{path.name}: {fault}" for fault in breaks(read(path), found)]
        for line in extend(path, found):
            print(f"{path.name}: added: {line}")
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
