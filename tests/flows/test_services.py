"""Against a real Prefect server, which `pmfit serve` starts, and a real Dask cluster. The tests share both."""

import shutil
import signal
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime
from zoneinfo import ZoneInfo

import httpx
import psutil
import pytest

from pmfit import attempt, pipeline
from pmfit.backfill import backfill, dates_between
from pmfit.flows.server import answers, free_port, home_of
from tests.flows.processes import alive, background, dask_cluster, python, until
from tests.operations.fleet import Fleet, assert_same_results, refusing_port, webhook
from tests.support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("services")]

ZONE = "Pacific/Kiritimati"  # fourteen hours ahead of UTC
AS_OF = date(2021, 12, 1)
INSPECTION = """
[inspection]
prior_fit = 0.8
records = {{ path = "{records}" }}
matrix = {{ fit = [0.7, 0.2, 0.1], unfit = [0.1, 0.2, 0.7] }}
losses = {{ missed_defect = 10, false_alarm = 1 }}
"""


@dataclass
class Served:
    fleet: Fleet
    process: object
    url: str
    client: httpx.Client

    def send(self, path, **body):
        return self.client.post(f"{self.url}/{path}", json=body).raise_for_status()

    def post(self, path, **body):
        return self.send(path, **body).json()

    def runs_of(self, fleet, *states):
        runs = self.post("flow_runs/filter", flow_runs={"state": {"type": {"any_": states}}})
        return [run for run in runs if str(fleet.store) in run["parameters"].values()]

    def of_run(self, kind, run):
        return self.post(f"{kind}/filter", **{kind: {"flow_run_id": {"any_": [run["id"]]}}})

    def steps(self, run, last):
        """How often each task was tried, once the last has been recorded."""

        def recorded():
            ended = [task for task in self.of_run("task_runs", run) if task["end_time"]]
            tries = {task["name"].rpartition("-")[0]: task["run_count"] for task in ended}
            return tries if set(last) <= set(tries) else None

        return until(recorded, f"the tasks {last}")

    def pmfit(self, fleet, *arguments, **variables):
        return python("pmfit", *arguments, folder=fleet.folder, PREFECT_API_URL=self.url, **variables)


def impatient_run(fleet, **variables):
    return python("tests.flows.impatient", "run", folder=fleet.folder, PYTHONPATH=str(ROOT), **variables)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """`pmfit serve` on a schedule of every minute, which is paused once it has fired."""
    fleet, port = Fleet.write(tmp_path_factory.mktemp("served"), top=f'timezone = "{ZONE}"'), free_port()
    arguments = ["serve", "--cron", "* * * * *", "--port", port]
    with (
        background("pmfit", *arguments, folder=fleet.folder, log="serve.log") as process,
        httpx.Client(timeout=120, trust_env=False, limits=httpx.Limits(max_keepalive_connections=0)) as client,
    ):
        served = Served(fleet, process, f"http://127.0.0.1:{port}/api", client)

        def fired():
            assert process.poll() is None, (fleet.folder / "serve.log").read_text()
            return answers(served.url) and served.runs_of(fleet, "COMPLETED", "FAILED", "CRASHED")

        until(fired, "a scheduled run", pause=1)
        for deployment in served.post("deployments/filter"):
            served.send(f"deployments/{deployment['id']}/pause_deployment")
        yield served


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("dask")) as cluster:
        yield cluster


@pytest.fixture
def fleet(tmp_path):
    return Fleet.write(tmp_path / "project")


def test_a_scheduled_run_fires_and_publishes_as_of_that_day_in_the_projects_zone(served):
    runs = served.runs_of(served.fleet, "COMPLETED")
    assert runs, (served.fleet.folder / "serve.log").read_text()
    run = runs[0]
    days = {
        str(datetime.fromisoformat(run[key]).astimezone(ZoneInfo(ZONE)).date()) for key in ("start_time", "end_time")
    }
    assert run["auto_scheduled"]
    assert days & set(served.fleet.dates())
    served.steps(run, ["read", "check", *pipeline.STEPS, "second-opinion", "publish"])
    (summary,) = (artifact for artifact in served.of_run("artifacts", run) if artifact["type"] == "markdown")
    assert "pump" in summary["data"]
    assert served.fleet.rows("SELECT count(*) > 0 FROM second_opinions_history") == [(True,)]


def test_a_project_file_that_was_broken_while_serving_is_on_record(served):
    (deployment,) = (found for found in served.post("deployments/filter") if found["schedules"])
    served.fleet.configure("[nightly]\ncorn = 1")
    served.post(f"deployments/{deployment['id']}/create_flow_run")
    until(lambda: served.runs_of(served.fleet, "FAILED"), "the run to fail", pause=0.5)
    ((message,),) = served.fleet.rows("SELECT message FROM runs WHERE status = 'failed'")
    assert "Did you mean 'cron'?" in message


def test_a_run_that_was_due_on_an_earlier_day_is_skipped_and_on_record(served):
    """The server is made to hold an old scheduled run, as it does after a hard stop."""
    served.fleet.configure(top=f'timezone = "{ZONE}"')
    (deployment,) = (found for found in served.post("deployments/filter") if found["schedules"])
    window = {"start_time": "2024-05-31T12:00:00Z", "end_time": "2024-05-31T12:00:30Z", "max_runs": 1}
    served.send(f"deployments/{deployment['id']}/schedule", **window)
    skipped = "SELECT as_of::VARCHAR, status FROM runs WHERE as_of < '2025-01-01'"
    assert until(lambda: served.fleet.rows(skipped), "the run to be skipped", pause=1) == [("2024-06-01", "failed")]


def test_a_flow_run_that_is_killed_is_told_of_by_prefects_hook(served, fleet):
    (deployment,) = (found for found in served.post("deployments/filter") if found["schedules"])
    with webhook() as (hook, received), closing(sqlite3.connect(fleet.folder / "cmms.db")) as source:
        fleet.configure(f'[nightly]\nwebhook = "{hook}"', source='url = "sqlite:///cmms.db"\ntable = "events"')
        source.execute("BEGIN EXCLUSIVE")
        parameters = {"config": str(fleet.config), "db": str(fleet.store)}
        run = served.post(f"deployments/{deployment['id']}/create_flow_run", parameters=parameters)
        until(lambda: list(fleet.folder.glob(".*.begun-*.json")), "the run to begin")
        for process in alive(psutil.Process(served.process.pid).children(recursive=True)):
            if process.environ().get("PREFECT__FLOW_RUN_ID") == run["id"]:
                process.kill()
        until(lambda: "'record_ending' finished" in (served.fleet.folder / "serve.log").read_text(), "the hook")
    assert ["never ended" in document["text"] for document in received] == [True]
    assert fleet.rows("SELECT status FROM runs") == [("failed",)]


def test_a_second_serve_of_one_store_is_refused(served, fleet):
    done = python("pmfit", "serve", "--db", served.fleet.store, folder=fleet.folder)
    assert (done.returncode, f"already running for {served.fleet.store}, at {served.url}" in done.stderr) == (2, True)


def test_the_local_server_listens_on_loopback_only_and_not_to_web_pages(served):
    family = psutil.Process(served.process.pid).children(recursive=True)
    sockets = [socket for process in alive(family) for socket in process.net_connections()]
    assert {socket.laddr.ip for socket in sockets if socket.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    answer = httpx.get(f"{served.url}/health", headers={"Origin": "http://elsewhere.test"}, trust_env=False)
    assert "access-control-allow-origin" not in answer.headers
    assert not (served.fleet.folder / "home").exists()


def test_a_bare_log_is_a_flow_run_and_a_block_fails_it_with_no_retry(served, fleet):
    fleet.config.unlink()
    arguments = ["run", "events.csv", "--db", fleet.store, "--as-of", AS_OF]
    assert served.pmfit(fleet, *arguments).returncode == 0
    assert len(served.runs_of(fleet, "COMPLETED")) == 1
    fleet.save(fleet.events().iloc[::2])
    blocked = served.pmfit(fleet, *arguments)
    assert (blocked.returncode, "Traceback" in blocked.stderr) == (2, False)
    (run,) = served.runs_of(fleet, "FAILED")
    assert served.steps(run, ["read", "check"]) == {"read": 1, "check": 1}
    assert any("shrunken_source" in str(artifact["data"]) for artifact in served.of_run("artifacts", run))


def test_no_password_is_anywhere_after_a_connection_has_failed(served, fleet):
    attempt.run(fleet.project)
    with refusing_port() as port, webhook(404) as (hook, received):
        fleet.configure(
            f'[nightly]\nwebhook = "{hook}"',
            source=f'url = "postgresql://ann:hunter2%40x@127.0.0.1:{port}/cmms"\ntable = "events"\nretries = 0',
        )
        done = impatient_run(
            fleet, PREFECT_API_URL=served.url, PREFECT_LOGGING_LEVEL="DEBUG", PREFECT_LOGGING_ROOT_LEVEL="INFO"
        )
    assert done.returncode == 1
    (run,) = served.runs_of(fleet, "FAILED")
    assert served.steps(run, ["read"]) == {"read": 3}
    until(lambda: any("Failed" in log["message"] for log in served.of_run("logs", run)), "the run's log")

    files = [*home_of(served.fleet.store).glob("*.*"), *fleet.folder.rglob("*")]
    places = {file.name: file.read_bytes() for file in files if file.is_file() and file != fleet.config}
    places["output"] = (done.stdout + done.stderr).encode()
    places["webhook"] = str(received).encode()
    places["rows"] = str(fleet.rows("SELECT * FROM runs") + fleet.rows("SELECT * FROM alerts")).encode()
    # The search can see: the rest of the URL is in each kind of place.
    prefect_records = places["prefect.db"] + places.get("prefect.db-wal", b"")
    for content in (prefect_records, places["output"], places["webhook"], places["rows"]):
        assert str(port).encode() in content
    assert [name for name, content in places.items() if b"hunter2" in content or b"t0ken" in content] == []


def test_prefect_yaml_deploys_to_a_work_pool_whose_worker_publishes(served, fleet):
    shutil.copy(ROOT / "prefect.yaml", fleet.folder)
    variables = {"folder": fleet.folder, "PREFECT_API_URL": served.url, "PMFIT_PROJECT": str(fleet.folder)}
    served.post("work_pools/", name="pmfit", type="process")
    deployed = python("prefect", "--no-prompt", "deploy", "--all", **variables)
    assert deployed.returncode == 0, deployed.stdout + deployed.stderr
    found = served.post("deployments/filter", work_pools={"name": {"any_": ["pmfit"]}})
    deployments = {deployment["name"]: deployment for deployment in found}
    assert deployments["nightly"]["schedules"][0]["schedule"]["cron"] == "0 2 * * *"
    dates = {"first": "2021-01-01", "last": "2021-02-01"}
    served.post(f"deployments/{deployments['backfill']['id']}/create_flow_run", parameters=dates)
    variables["folder"] = fleet.folder.parent
    worked = python("prefect", "worker", "start", "--pool", "pmfit", "--run-once", **variables)
    assert fleet.store.exists(), worked.stdout + worked.stderr
    assert fleet.dates()[:2] == ["2021-01-01", "2021-02-01"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_serve_uses_a_configured_server_and_stops_cleanly(served, fleet, number):
    def deployment():
        found = [found for found in served.post("deployments/filter") if found["schedules"]]
        return next((one for one in found if one["parameters"].get("db") == str(fleet.store)), {})

    fleet.configure('[nightly]\ncron = "0 3 29 2 *"')
    with background("pmfit", "serve", folder=fleet.folder, log="serve.log", PREFECT_API_URL=served.url) as process:
        until(lambda: deployment().get("status") == "READY", "the deployment", pause=0.5)
        family = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(number)
        assert process.wait(120) == 0
    assert family
    assert alive(family) == []
    assert deployment()["schedules"][0]["schedule"]["cron"] == "0 3 29 2 *"
    assert deployment()["paused"]
    assert not home_of(fleet.store).exists()
    assert "Traceback" not in (fleet.folder / "serve.log").read_text()


def test_batches_of_groups_are_task_runs_on_dask_with_the_same_results(served, cluster, fleet, tmp_path):
    here = Fleet.write(tmp_path / "here")
    attempt.run(here.project, AS_OF)
    with webhook() as (hook, _):
        fleet.configure(f'{cluster.setting}webhook = "{hook}"')
        done = served.pmfit(fleet, "run", "--as-of", AS_OF)
    assert done.returncode == 0, done.stderr
    sent = (cluster.folder / "tasks.bin").read_bytes()
    assert (b"pump" in sent, b"t0ken" in sent) == (True, False)
    assert_same_results(fleet.store, here.store, AS_OF)
    assert sum(cluster.finished("fit").values()) >= 1
    served.steps(served.runs_of(fleet, "COMPLETED")[0], ["fit-batch"])


def test_a_backfill_on_dask_survives_the_loss_of_a_worker(cluster, fleet, tmp_path):
    first, last = date(2021, 1, 1), date(2021, 4, 16)
    dates = dates_between(first, last, "week")
    # A stage reads the inspections from a file, which the workers are refused.
    records = tmp_path / "inspections.csv"
    records.write_text("asset_id,inspected_at,score\npump1,2020-11-02,0.9\npump2,2021-02-02,0.3\n")
    inspection = INSPECTION.format(records=records.as_posix())
    here = Fleet.write(tmp_path / "here", more=inspection)
    backfill(here.project, dates)
    fleet.configure(cluster.setting + inspection)
    arguments = ["backfill", "--from", first, "--to", last, "--every", "week"]
    with background("pmfit", *arguments, folder=fleet.folder, log="backfill.log") as process:
        until(lambda: cluster.finished("date")["one"] or process.poll() is not None, "a first date")
        cluster.workers["one"].kill()
        assert process.poll() is None, (fleet.folder / "backfill.log").read_text()
        assert process.wait(600) == 0, (fleet.folder / "backfill.log").read_text()
    assert 0 < cluster.finished("date")["two"] <= len(dates)
    assert fleet.dates() == here.dates()
    assert fleet.rows("SELECT count(*) FROM inspection_rule_history") == [(len(dates),)]
    for as_of in dates:
        assert_same_results(fleet.store, here.store, as_of)


def test_a_scheduler_that_does_not_answer_is_explained_and_on_record(fleet):
    with refusing_port() as port:
        fleet.configure(f'[nightly]\ndask_scheduler = "tcp://127.0.0.1:{port}"')
        done = impatient_run(fleet)
    assert (done.returncode, "does not answer" in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    assert fleet.rows("SELECT status FROM runs") == [("failed",)]


def test_a_server_that_does_not_answer_is_explained_and_on_record(fleet):
    with refusing_port() as port:
        done = python("pmfit", "run", folder=fleet.folder, PREFECT_API_URL=f"http://ann:hunter2@127.0.0.1:{port}/api")
    assert (done.returncode, "does not answer" in done.stderr) == (1, True)
    assert fleet.rows("SELECT status, message LIKE '%ann:***@%' FROM runs") == [("failed", True)]
    assert "hunter2" not in done.stderr
    assert "Traceback" not in done.stderr


def test_kill_9_of_serve_leaves_no_process_behind(served):
    """Last, since it ends the shared server."""
    family = psutil.Process(served.process.pid).children(recursive=True)
    assert len(family) >= 4
    served.process.kill()
    until(lambda: not alive(family), "the server and the poller to end")
