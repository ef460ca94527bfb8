"""What `fork_server.py` has ready before it forks: all that is the same in every exchange."""

import gc
from contextlib import suppress
from importlib import import_module

from starlette.routing import NoMatchFound

from gateway import rulebook
from gateway.admin import app
from gateway.config import password_hash
from gateway.fix.session.binding import load_dictionary
from gateway.fix.session.settings import read_acceptor_settings
from gateway.fix.wire.dictionaries import raw_tags
from gateway.fix.wire.versions import VERSIONS
from tests.support.forked_exchange import ForkedExchange
from tests.support.shipped_rulebooks import NAMES, load_once
from zaraba import ExchangeProcess

gc.disable()

MODULES = (
    "gateway.cli.main",
    "gateway.server.cluster_node",
    "gateway.cli.demo.cluster",
    "gateway.journal.backup",
    "gateway.server.single_node",
    "uvicorn.protocols.http.h11_impl",
)

for module in MODULES:
    import_module(module)
for name, version in VERSIONS.items():
    raw_tags(name)
    for strict in (False, True):
        load_dictionary(version, strict, read_acceptor_settings())

# Each child has its own copy of these, and would otherwise spend most of its start making them.
ROUTES = app._every_route()
with suppress(NoMatchFound):
    ROUTES.url_path_for("")
ROUTES.openapi()
app._every_route = lambda: ROUTES
import_module("gateway.cli.ctl.run").every_route()
rulebook.load_rulebook = load_once
for name in NAMES:
    load_once(name, None)
# The exchanges that a warm demo starts are warm too.
ExchangeProcess._script, ExchangeProcess._spawn = [], ForkedExchange._spawn
# A hash states its own cost, so cheap ones are made and checked by the same code.
password_hash.LOG_ROUNDS = 8
gc.freeze()
gc.enable()
