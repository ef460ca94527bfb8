"""The process that `warm.py` has its commands forked from. All of a run's workers share one.

A caller connects, and sends the descriptors for output and a line of JSON. It receives the child's
id, and then its exit code. The server ends when its standard input does.
"""

import json
import os
import runpy
import select
import signal
import socket
import sys
import traceback
from contextlib import suppress
from importlib import import_module

OUTPUTS = (1, 2)


def serve(listener):
    callers = {}  # By the id of their child.
    alarms, alarm = socket.socketpair()
    alarm.setblocking(False)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    signal.set_wakeup_fd(alarm.fileno())
    while sys.stdin not in (ready := select.select([sys.stdin, listener, alarms], [], [])[0]):
        if alarms in ready:
            alarms.recv(4096)
            _report_exits(callers)
        if listener in ready:
            import_module("tests.support.fork_preload")  # Not before a test has need of it.
            caller, _ = listener.accept()
            _, outputs, *_ = socket.recv_fds(caller, 1, len(OUTPUTS))
            with caller.makefile() as lines:
                request = json.loads(lines.readline())
            if (child := os.fork()) == 0:
                signal.set_wakeup_fd(-1)
                for ours in (listener, alarms, alarm, caller, *callers.values()):
                    ours.close()
                os._exit(_run(outputs, **request))
            for descriptor in outputs:
                os.close(descriptor)
            callers[child] = caller
            _tell(caller, child)


def _report_exits(callers):
    while callers and (ended := os.waitpid(-1, os.WNOHANG))[0]:
        with callers.pop(ended[0]) as caller:
            _tell(caller, os.waitstatus_to_exitcode(ended[1]))


def _tell(caller, number):
    with suppress(ConnectionError):
        caller.sendall(b"%d\n" % number)


def _run(outputs, script, words, environment, folder, group):
    """As the interpreter would run the command, giving its exit code."""
    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        if group is not None:
            os.setpgid(0, group)
        for number, descriptor in enumerate((os.open(os.devnull, os.O_RDONLY), *outputs)):
            os.dup2(descriptor, number)
            os.close(descriptor)
        sys.stdout, sys.stderr = (os.fdopen(fd, "w", buffering=1, closefd=False) for fd in OUTPUTS)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        sys.argv = [*(script or ["zaraba"]), *words]
        if script:
            runpy.run_path(script[0], run_name="__main__")
        else:
            import_module("gateway.cli.main").main()
    except SystemExit as end:
        if not isinstance(end.code, str):
            return end.code or 0
        print(end.code, file=sys.stderr)
        return 1
    except BaseException:
        traceback.print_exc()
        return 1
    finally:
        with suppress(OSError):
            sys.stdout.flush()
    return 0


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
