import os
import re
import signal
import subprocess
import sys

import httpx

from tests.support.cluster import require_nats, until

TRADED = r"\nzaraba_trades_total [1-9]"


def test_the_standby_takes_over_from_a_primary_that_the_user_kills(tmp_path):
    require_nats()
    command = [sys.executable, "-m", "gateway.cli", "demo", "--cluster", "--seconds=90"]
    command += ["--fix-port=0", "--admin-port=0"]
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as demo:

        def primary(name):
            pattern = rf"  {name} +pid (\d+), primary.*admin (\S+)"
            return next(filter(None, (re.match(pattern, line) for line in demo.stdout))).groups()

        try:
            os.kill(int(primary("tokyo")[0]), signal.SIGKILL)
            metrics = f"http://{primary('osaka')[1]}/metrics"
            until(lambda: re.search(TRADED, httpx.get(metrics, trust_env=False, timeout=30).text))
        finally:
            demo.terminate()
        summary = demo.stdout.read()
    assert demo.returncode == 0
    assert re.search(r"Closed after .*: [1-9][\d,]* orders", summary), summary
    assert list(tmp_path.iterdir()) == []
