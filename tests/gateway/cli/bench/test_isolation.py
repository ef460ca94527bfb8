import pytest

from gateway.cli.bench.isolation.findings import JOBS, judge, measure_isolation
from gateway.cli.bench.isolation.neighbour import Waits
from gateway.cli.bench.isolation.trial import BUY, HeavyJob, JobFigures, run_job
from gateway.cli.bench.measure import BenchError
from gateway.system.errors import UsageError
from tests.support.cluster import require_nats

SIZES = {"memory-cap": 150, "pause": 3_000, "idle": 600, "unread-log": 1_000, "indicative": 20}


@pytest.mark.parametrize("name", JOBS)
def test_each_job_gets_all_its_answers_and_the_neighbour_stays_on(name, tmp_path):
    if name.startswith("cluster"):
        require_nats()
    job = JOBS[name]
    outcome = run_job(job, SIZES.get(name, 1_500), tmp_path)
    assert outcome.waits.answers > 0
    assert not outcome.waits.dropped
    assert job.may_refuse or not outcome.waits.refusals


def test_a_neighbour_that_is_thrown_off_is_noticed(tmp_path):
    def expel(trial, size):
        trial.start()
        with trial.measured():
            trial.exchange.admin("sessions/disable", {"session": "NEIGHBOUR", "reason": "a test"})

    assert "35=5" in run_job(HeavyJob("expel", "", 1, expel), 1, tmp_path).waits.dropped


def test_a_job_whose_orders_are_refused_fails(tmp_path):
    def refused(trial, size):
        trial.start()
        trial.client("A").expect("150=0", 1, [trial.order(BUY, lots=0)])

    with pytest.raises(BenchError, match="A was due 150=0 1 times, and had it 0"):
        run_job(HeavyJob("refused", "", 1, refused), 1, tmp_path)


def outcome(size, seconds=1.0, journal_bytes=1, **waits):
    return JobFigures(size, seconds, journal_bytes, 0, Waits(answers=1, **waits))


@pytest.mark.parametrize(
    ("large", "missed"),
    [
        (outcome(10, seconds=11, worst_ms=49), []),
        (outcome(10, worst_ms=51), ["worst_ack_ms"]),
        (outcome(10, seconds=100), ["growth"]),
        (outcome(10, journal_bytes=100), ["growth"]),
        (outcome(10, dropped="closed"), ["harmed"]),
        (outcome(10, refusals=1), ["harmed"]),
    ],
)
def test_each_target_can_be_missed(large, missed):
    targets = judge({"sweep": [outcome(1), large]}, []).targets
    assert [target.key for target in targets if not target.met] == missed


def test_an_unknown_job_is_refused_with_the_names(tmp_path):
    with pytest.raises(UsageError, match="--job swep is not one of hung-reader, fok, sweep"):
        measure_isolation(["swep"], 100, 10, tmp_path)
