import os
import re
import signal

import httpx

from tests.support.cluster import require_nats, until
from tests.support.demo import DEMO
from tests.support.forked_exchange import running

TRADED = r"\nzaraba_trades_total [1-9]"


def test_the_standby_takes_over_from_a_primary_that_the_user_kills(tmp_path):
    require_nats()
    with running(*DEMO, "--cluster", "--seconds=90", TMPDIR=str(tmp_path)) as demo:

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
        assert demo.wait() == 0, demo.stderr.read()
    assert re.search(r"Closed after .*: [1-9][\d,]* orders", summary), summary
    assert list(tmp_path.iterdir()) == []
