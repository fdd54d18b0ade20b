import operator
import os

import pytest
from support import extraction, glyphmill, rows_of

from glyphmill.pipeline.copies import glance_at
from glyphmill.pipeline.packing import write_part
from glyphmill.store import parts
from glyphmill.system.executors import RayCluster, open_executor

NODE = {"num_cpus": 1, "node_ip_address": "127.0.0.1", "object_store_memory": 100 * 2**20}


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setenv("RAY_USAGE_STATS_ENABLED", "0")
    # Despite its name, this is what keeps Ray on loopback on every system.
    monkeypatch.setenv("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
    monkeypatch.setenv("ORT_DISABLE_TELEMETRY", "0")
    utilities = pytest.importorskip("ray.cluster_utils", reason="Ray is not installed")
    quick = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 500}
    head = NODE | {"include_dashboard": False, "_system_config": quick}
    cluster = utilities.Cluster(initialize_head=True, head_node_args=head)
    cluster.add_node(**NODE)
    yield cluster
    cluster.shutdown()


def test_two_nodes_of_which_one_is_lost_in_reading_and_one_in_curation_give_the_same_rows(
    cluster, demo_run, tmp_path, monkeypatch
):
    original, lost_in = RayCluster.map, []

    def map_and_lose_a_node(self, function, tasks):
        if function is write_part:
            cluster.add_node(**NODE)
        for number, result in enumerate(original(self, function, tasks)):
            for node in (
                list(cluster.worker_nodes) if number == 1 and function is not write_part else ()
            ):
                cluster.remove_node(node, allow_graceful=False)
                lost_in.append(function)
            yield result

    monkeypatch.setattr(parts, "PART_GLYPHS", 1)
    monkeypatch.setattr(RayCluster, "map", map_and_lose_a_node)
    assert len(cluster.list_all_nodes()) == 2
    flags = "--executor", "ray", "--address", cluster.address
    assert glyphmill("extract", *extraction(tmp_path / "run"), *flags) == 0
    assert lost_in == [glance_at, operator.call]
    assert rows_of(tmp_path / "run") == rows_of(demo_run)


def test_nodes_started_with_telemetry_on_work_with_it_off(cluster):
    with open_executor("ray", address=cluster.address) as executor:
        assert [value for _, value in executor.map(os.getenv, ["ORT_DISABLE_TELEMETRY"])] == ["1"]
