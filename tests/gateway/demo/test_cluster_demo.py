import os
import re
import signal
import subprocess
import sys

from tests.support.cluster import require_nats


def test_the_standby_takes_over_from_a_primary_that_the_user_kills(tmp_path):
    require_nats()
    command = [sys.executable, "-m", "gateway.cli", "demo", "--cluster", "--seconds=90"]
    command += ["--fix-port=0", "--admin-port=0"]
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as demo:

        def pid_of_primary(name):
            lines = (re.match(rf"  {name} +pid (\d+), primary", line) for line in demo.stdout)
            return int(next(filter(None, lines))[1])

        try:
            os.kill(pid_of_primary("tokyo"), signal.SIGKILL)
            pid_of_primary("osaka")
        finally:
            demo.terminate()
        summary = demo.stdout.read()
    assert demo.returncode == 0
    assert re.search(r"Closed after .*: [1-9][\d,]* orders", summary), summary
    assert list(tmp_path.iterdir()) == []
