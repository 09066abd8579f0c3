import json
import operator

from distributed import LocalCluster

from simulators.studies.cluster import on_cluster
from simulators.studies.parallel import workers_for
from tests.processes import run


def test_a_sweep_on_two_dask_workers_equals_the_local_one(tmp_path, pytestconfig):
    sweep = [
        "simulate",
        "--sessions",
        pytestconfig.rootpath / "config/scenarios/office-sessions.csv",
        "--json",
    ]
    sweep += [
        "--fuse",
        32,
        "--fuse",
        50,
        "--policy",
        "equal",
        "--policy",
        "dwfq",
        "--days",
        1,
        "--step-s",
        60,
    ]
    options = {
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": tmp_path,
    }
    with LocalCluster(n_workers=2, **options) as cluster:
        remote = json.loads(run(*sweep, "--dask", cluster.scheduler_address).stdout)
        assert cluster.scheduler.n_tasks >= 4
        with on_cluster(cluster.scheduler_address), workers_for(10) as workers:
            assert workers.run([(operator.add, n) for n in range(5)]) == [10, 11, 12, 13, 14]
    assert len(remote["runs"]) == 4 and remote == json.loads(run(*sweep).stdout)
