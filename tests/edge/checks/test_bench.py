import json

import pytest

from benchmarks.steps import Contest
from edge.checks.timing import timing_bundles
from firmware_bridge.kinds import kinds_in
from tests.support.commands import assert_refused, mudrive_edge


def test_bench_times_a_stored_bundle_of_every_method():
    """These bundles were stored by an earlier commit, so this also shows that they still open and run."""
    assert [folder.name for folder in timing_bundles()] == kinds_in("host.methods")
    rows = json.loads(mudrive_edge("bench", "--updates", 10, "--json").stdout)
    assert [row["method"] for row in rows] == kinds_in("host.methods")
    assert all(row["budget_share"] == row["p99_ms"] / row["budget_ms"] > 0 for row in rows)


def test_bench_takes_a_bundle(tmp_path):
    assert "tangent-lda" in mudrive_edge("bench", "starter", "--updates", 10).stdout
    assert_refused(mudrive_edge("bench", tmp_path / "absent"), "no model bundle")


@pytest.mark.parametrize("method", [name for name in kinds_in("host.methods") if name != "pdc-svm"])
def test_every_peer_gives_the_same_probabilities(simulated_runs, method):
    contest = Contest(method, simulated_runs[:1], simulated_runs[2], channels=simulated_runs[0].channels)
    assert contest.run(seconds=5).largest_difference < 1e-4
