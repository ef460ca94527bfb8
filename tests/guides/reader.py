"""Follows a guide as its reader would, knowing only what the page shows.

The words that end the paragraph before a fenced block say what to do with it:

    Save this as `NAME`:             write the block to that file
    Add this to the end of `NAME`:   append it
    ... leave it running:            start its command, and go on once it has printed what is shown

Any other block must be a `console` one: commands after "$ ", each followed by all that it prints.
There "..." stands for any text within a line, or alone on a line for any number of lines.
"""

import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

from markdown_it import MarkdownIt

from zaraba.process import WATCHDOG

TIMEOUT_SECONDS = 120


def follow(guide: str, folder: Path) -> None:
    with ExitStack() as left_running:
        for lead, language, block in _blocks(guide):
            if saved := re.search(r"Save this as `([^`]+)`:$", lead):
                (folder / saved[1]).write_text(block, encoding="utf-8")
            elif added := re.search(r"Add this to the end of `([^`]+)`:$", lead):
                path = folder / added[1]
                path.write_text(path.read_text(encoding="utf-8") + block, encoding="utf-8")
            else:
                is_commands = language == "console" and block.startswith("$ ")
                assert is_commands, f"the guide does not say what to do with:\n{block}"
                for step in re.split(r"(?m)^\$ ", block)[1:]:
                    command, _, shown = step.partition("\n")
                    if lead.endswith("leave it running:"):
                        left_running.enter_context(_running(command, shown, folder))
                    else:
                        _run(command, shown, folder)


def reads_as(shown: str, printed: str) -> bool:
    pattern = "".join(
        r"(?:.*\n)*" if line == "..." else ".*".join(map(re.escape, line.split("..."))) + r"\n"
        for line in shown.splitlines()
    )
    lines = "".join(f"{line.rstrip()}\n" for line in printed.splitlines())
    return re.fullmatch(pattern, lines) is not None


def _blocks(guide):
    lead = ""
    for token in MarkdownIt().parse(guide):
        if token.type == "inline":
            lead = " ".join(token.content.split())
        elif token.type in ("fence", "code_block"):
            yield lead, token.info, token.content
            lead = ""


def _run(command, shown, folder):
    with _terminal(command, folder) as process:
        printed = process.stdout.read()
        assert process.wait() == 0, f"`{command}` failed:\n{printed}"
    assert reads_as(shown, printed), _difference(command, shown, printed)


@contextmanager
def _running(command, shown, folder):
    """No later step runs unless this one started, so none reaches a stranger's port."""
    assert not reads_as(shown, ""), f"the guide does not show when `{command}` is ready"
    with _terminal(f"exec {command}", folder) as process:
        printed = ""
        while not reads_as(shown, printed):
            printed += (line := process.stdout.readline())
            assert line, _difference(command, shown, printed)
        yield
        process.send_signal(signal.SIGINT)
        printed += process.stdout.read()
        assert process.wait() == 0, f"`{command}` did not end well on Ctrl-C:\n{printed}"


@contextmanager
def _terminal(command, folder):
    """Whatever the command starts ends with this block, at the timeout or with this process."""
    environment = {name: value for name, value in os.environ.items() if "PYTEST" not in name}
    environment.pop("ZARABA_TOKEN", None)  # A developer's own would override the guide's.
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment["TMPDIR"] = str(folder)
    with (
        subprocess.Popen(WATCHDOG, stdin=subprocess.PIPE, process_group=0) as watchdog,
        subprocess.Popen(
            command,
            shell=True,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            process_group=watchdog.pid,
        ) as process,
    ):
        timer = threading.Timer(TIMEOUT_SECONDS, watchdog.stdin.close)
        timer.start()
        try:
            yield process
        finally:
            timer.cancel()
            watchdog.stdin.close()


def _difference(command, shown, printed):
    return f"`{command}` printed:\n{printed}\nbut the guide shows:\n{shown}"
