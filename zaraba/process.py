"""Runs `zaraba serve` as a child process, for tests and tools."""

import json
import os
import shutil
import signal
import ssl
import subprocess
import sys
import threading
import tomllib
import urllib.error
import urllib.request
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, Self

from zaraba.errors import AdminError, ExchangeError

MAX_LOG_LINES = 10_000

# Leads the child's process group and waits on a pipe that only the parent holds. However the
# parent dies, the pipe closes and the group is killed.
WATCHDOG = ("/bin/sh", "-c", "read _; kill -s KILL 0")


class ExchangeProcess:
    """An exchange that runs from a configuration file, and never outlives this process.

    `token` is the admin token; by default it is read from the file. `env` adds to the child's
    environment. `command` replaces the `zaraba` script. `timeout` bounds each wait, in seconds.
    `tls` is the context for calling an admin port that has TLS.
    """

    def __init__(
        self,
        config: str | os.PathLike[str],
        *,
        token: str | None = None,
        env: Mapping[str, str] | None = None,
        command: Sequence[str] | None = None,
        timeout: float = 60.0,
        tls: ssl.SSLContext | None = None,
    ) -> None:
        self.config = Path(config).absolute()
        self.timeout = timeout
        self.fix_address = ""
        self.admin_address = ""
        self._token = token
        self._tls = tls
        self._env = dict(env or {})
        self._command = command
        self._logged = threading.Condition()
        self._lines: deque[str] = deque(maxlen=MAX_LOG_LINES)
        self._listening: dict[str, Any] | None = None
        self._log_ended = False
        self._child: subprocess.Popen[bytes] | None = None
        self._watchdog: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self if self.running else self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def pid(self) -> int:
        return self._started().pid

    @property
    def running(self) -> bool:
        return self._child is not None and self._child.poll() is None

    @property
    def log(self) -> list[str]:
        """The latest lines that the exchange has written since it last started."""
        with self._logged:
            return list(self._lines)

    @property
    def events(self) -> list[dict[str, Any]]:
        """The lines of `log` that are JSON records."""
        return [record for line in self.log if (record := _record(line))]

    def start(self) -> Self:
        """Start the exchange and wait until it listens. A port of 0 is a new one each time."""
        if self.running:
            raise ExchangeError(f"the exchange is already running, as process {self.pid}")
        if self._child is not None:
            self._reap()
        command = [*(self._command or [_find_script()]), "serve", "--config", str(self.config)]
        self._watchdog = subprocess.Popen(WATCHDOG, stdin=subprocess.PIPE, process_group=0)
        try:
            self._child = self._spawn(command, {**os.environ, **self._env}, self._watchdog.pid)
            self._lines.clear()
            self._listening, self._log_ended = None, False
            threading.Thread(target=self._read_log, args=[self._child.stdout], daemon=True).start()
            listening = self._wait_for("listening", lambda: self._listening)
        except BaseException:
            self._reap()
            raise
        self.fix_address, self.admin_address = listening["fix"], listening["admin"]
        return self

    def stop(self) -> int:
        """Ask the exchange to shut down (SIGTERM) and return its exit code."""
        self._started().terminate()
        try:
            return self.wait()
        except ExchangeError:
            self.kill()
            raise

    def kill(self) -> int:
        """End the exchange at once (SIGKILL), as a crash would."""
        self._started().kill()
        return self.wait()

    def restart(self) -> Self:
        """Stop the exchange if it is running, and start it on the same journal."""
        self.stop()
        return self.start()

    def wait(self) -> int:
        """Wait for the exchange to exit and return its exit code. The log is then complete."""
        try:
            code = self._started().wait(self.timeout)
        except subprocess.TimeoutExpired:
            raise self._failure(f"did not exit within {self.timeout} s") from None
        self._reap()
        return code

    def wait_for_event(self, event: str, **values: object) -> dict[str, Any]:
        """The first log record of that event with those values, waiting for it if need be."""
        wanted = {"event": event, **values}.items()

        def find() -> dict[str, Any] | None:
            return next((record for record in self.events if wanted <= record.items()), None)

        return self._wait_for(event, find)

    def admin(self, path: str, body: object = None, *, method: str | None = None) -> Any:
        """Call the admin API: GET, or POST with a body. "status" means "/api/v1/status".

        Returns the decoded JSON, or the text of any other answer. Raises AdminError on a refusal.
        """
        self._started()
        path = path if path.startswith("/") else f"/api/v1/{path}"
        request = urllib.request.Request(
            f"{'https' if self._tls else 'http'}://{self.admin_address}{path}",
            None if body is None else json.dumps(body).encode(),
            {"Content-Type": "application/json"},
            method=method,
        )
        request.add_unredirected_header("Authorization", f"Bearer {self._admin_token()}")
        secure = [urllib.request.HTTPSHandler(context=self._tls)] if self._tls else []
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}), *secure)
        try:
            with direct.open(request, timeout=self.timeout) as response:
                return _answer(response)
        except urllib.error.HTTPError as refusal:
            with refusal:
                call = f"{request.get_method()} {path}"
                raise AdminError(call, refusal.code, _answer(refusal)) from None

    def metric(self, name: str) -> float:
        """A Prometheus metric's value, summed over its labels; 0 if it has no sample yet."""
        samples = self.admin("/metrics").splitlines()
        return sum(
            float(line.rpartition(" ")[2])
            for line in samples
            if line.startswith((f"{name} ", f"{name}{{"))
        )

    def _spawn(
        self, command: list[str], environment: dict[str, str], group: int
    ) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=environment,
            process_group=group,
        )

    def _wait_for(self, event: str, find: Callable[[], dict[str, Any] | None]) -> dict[str, Any]:
        with self._logged:
            self._logged.wait_for(lambda: find() or self._log_ended, self.timeout)
            if record := find():
                return record
        if self._log_ended:
            raise self._failure(f"exited with code {self.wait()} before logging {event!r}")
        raise self._failure(f"did not log {event!r} within {self.timeout} s")

    def _admin_token(self) -> str:
        if self._token is None:
            try:
                token = tomllib.loads(self.config.read_text("utf-8-sig"))["admin"]["token"]
            except (ValueError, KeyError):  # The exchange reads more forms than strict TOML.
                raise ExchangeError(
                    f"{self.config}: admin.token is not in plain UTF-8 TOML; pass token= instead"
                ) from None
            if isinstance(token, dict) and "env" in token:
                token = {**os.environ, **self._env}[token["env"]]
            elif isinstance(token, dict):
                token = (self.config.parent / token["file"]).read_text("utf-8-sig").strip()
            self._token = str(token)
        return self._token

    def _started(self) -> subprocess.Popen[bytes]:
        if self._child is None:
            raise ExchangeError("the exchange has not been started; call start()")
        return self._child

    def _read_log(self, pipe: IO[bytes]) -> None:
        with pipe:
            for line in pipe:
                with self._logged:
                    self._lines.append(line.decode(errors="replace").rstrip())
                    # Kept apart, as a busy log could push it out before `start` has looked.
                    if self._listening is None and b'"listening"' in line:
                        record = _record(self._lines[-1]) or {}
                        self._listening = record if record.get("event") == "listening" else None
                    self._logged.notify_all()
        with self._logged:
            self._log_ended = True
            self._logged.notify_all()

    def _reap(self) -> None:
        """End what is left of the process group, and read the rest of the log."""
        if self._watchdog is not None:
            with suppress(ProcessLookupError):
                os.killpg(self._watchdog.pid, signal.SIGKILL)
            self._watchdog.communicate()
            self._watchdog = None
        if self._child is not None:
            self._child.wait()
            with self._logged:
                self._logged.wait_for(lambda: self._log_ended, self.timeout)

    def _failure(self, what: str) -> ExchangeError:
        return ExchangeError("\n".join([f"the exchange {what}. Its log ends:", *self.log[-20:]]))


def _find_script() -> str:
    # Not `python -m gateway.cli`: the caller's project may have a `gateway` of its own.
    script = shutil.which("zaraba", path=Path(sys.executable).parent) or shutil.which("zaraba")
    if script is None:
        raise ExchangeError(
            f"there is no zaraba command beside {sys.executable} or on PATH; run `make install`"
        )
    return script


def _record(line: str) -> dict[str, Any] | None:
    if not line.startswith("{"):
        return None
    try:
        record: dict[str, Any] = json.loads(line)
    except ValueError:
        return None
    return record


def _answer(response: Any) -> Any:
    text = response.read().decode()
    return json.loads(text) if text and "json" in response.headers.get_content_type() else text
