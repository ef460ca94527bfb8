"""What `warm.py` has ready before it forks: only modules and dictionaries, no state."""

import gc
from importlib import import_module

from gateway.fix.binding import load_dictionary, raw_tags
from gateway.fix.settings import read_acceptor_settings
from gateway.fix.versions import VERSIONS

MODULES = (
    "gateway.cli",
    "gateway.cluster.node",
    "gateway.ctl.run",
    "gateway.journal.backup",
    "gateway.rulebook",
    "gateway.server",
    "holidays.countries.japan",
    "tests.support.warm",
    "uvicorn.protocols.http.h11_impl",
)

for module in MODULES:
    import_module(module)
for name, version in VERSIONS.items():
    raw_tags(name)
    load_dictionary(version, False, read_acceptor_settings())
gc.freeze()
