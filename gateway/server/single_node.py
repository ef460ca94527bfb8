"""The exchange as a process: its data folder, its ports, and its life from start to stop."""

import asyncio
import errno
from contextlib import ExitStack, closing

import uvloop

from gateway.config import Config
from gateway.journal.disk import LocalDisk
from gateway.journal.file_log import FileLog
from gateway.journal.journal import Journal
from gateway.replication import require_nats
from gateway.replication.folder import refuse_a_copy
from gateway.server.listening import ListeningPort
from gateway.server.loop_runner import STOPPING, LoopRunner
from gateway.system.descriptors import raise_descriptor_limit
from gateway.system.errors import JournalError
from gateway.system.log_limit import LOG_LIMIT
from gateway.system.logs import announce


def serve(config: Config) -> None:
    """Run until SIGTERM or SIGINT."""
    raise_descriptor_limit()
    run = _run_in_cluster if config.journal.nats else _run_alone
    fix = ListeningPort(config.fix.listen, f"{config.path}: fix.listen")
    admin = ListeningPort(config.admin.listen, f"{config.path}: admin.listen")
    with ExitStack() as resources:
        disk = resources.enter_context(closing(LocalDisk(config.journal.dir)))
        try:
            disk.lock()
            for port in (fix, admin):
                resources.enter_context(closing(port)).wait_for(listening=not config.journal.nats)
            uvloop.run(run(config, disk, fix, admin))
        except OSError as error:
            if error.errno == errno.EMFILE:
                raise JournalError("too many open files; raise the limit (ulimit -n)") from error
            raise JournalError(
                f"{error.filename or config.journal.dir}: {error.strerror}; "
                "the data folder (journal.dir) must be readable and writable, with room to grow"
            ) from error
    LOG_LIMIT.end_period()
    announce("stopped")


async def _run_alone(
    config: Config, disk: LocalDisk, fix: ListeningPort, admin: ListeningPort
) -> None:
    refuse_a_copy(disk)
    sync = config.journal.sync
    with closing(LoopRunner(config, disk)) as runner:
        runner.open(lambda: Journal(disk, FileLog(disk, sync=sync, writer=runner.new_writer())))
        listener = runner.open_fix(fix.open())
        admin_server = runner.open_admin(admin.open(), fix.address)
        endings = [asyncio.create_task(event.wait()) for event in (runner.stopping, runner.failed)]
        await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
        listener.close()
        runner.check()
        await runner.log_everyone_out(STOPPING)
        await admin_server.stop()
        runner.check()
        runner.detach()
        runner.exchange.close()


async def _run_in_cluster(
    config: Config, disk: LocalDisk, fix: ListeningPort, admin: ListeningPort
) -> None:
    require_nats(config)
    from gateway.server.cluster_node import Node

    await Node(config, disk, fix, admin).run()
