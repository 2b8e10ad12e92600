"""Batches and regions on a real Dask cluster: two worker processes, on the loopback interface only."""

import json
import os
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest

import infimum
from infimum import InputError, MonomialPolynomial, Problem
from infimum.cli.main import main
from infimum.cluster import connection, regions
from infimum.cluster.pieces import Piece, merged_proof
from infimum.engine.contract import Options
from infimum.solve import routing

distributed = pytest.importorskip("distributed")

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as opened,
    ):
        yield opened


@pytest.fixture
def quick_slices(monkeypatch):
    """The first slice always runs out, so even an easy problem is cut into pieces."""
    monkeypatch.setattr(regions, "FIRST_SLICE", 0.0)
    monkeypatch.setattr(regions, "PIECES_PER_SLOT", 2)


def agree(first, second):
    return max(first.lower_bound, second.lower_bound) <= min(first.upper_bound, second.upper_bound)


def kill_a_busy_worker(client):
    for address, tasks in client.processing().items():
        if tasks:
            os.kill(client.run(os.getpid, workers=[address])[address], signal.SIGKILL)
            return True
    return False


@pytest.mark.parametrize(
    ("function", "bounds", "solve"),
    [
        (("chebyshev", 2, 20), None, "maximize"),
        (("fourier", 2, 5), (-3.3, 40), "minimize"),
        ("sin(3*x)*exp(y/2) + cos(x*y + 1) + (y - x)^2/9", (-2, 2), "minimize"),
    ],
)
def test_the_pieces_merge_into_one_certificate(client, quick_slices, function, bounds, solve):
    if isinstance(function, tuple):
        function = infimum.random_function(*function, shift=False)
    result = getattr(infimum, solve)(function, bounds, client=client)
    assert result.success
    assert agree(result, getattr(infimum, solve)(function, bounds))
    assert len(result.certificate.proof["proofs"]) > 1
    verdict = infimum.verify(function, result.certificate, bounds=bounds)
    assert verdict, verdict.message
    assert (verdict.lower_bound, verdict.upper_bound) == (result.lower_bound, result.upper_bound)


@pytest.mark.parametrize(
    ("f", "arguments", "status"),
    [
        ("x + sin(3*y)", {"constraints": "exp(x) + exp(-x) + y^2 == 3"}, "optimal"),
        ("(n - 2.6)^2 + exp(x) - n*x", {"bounds": [(0, 3), (None, None)], "integrality": "n"}, "optimal"),
        ("x - log(x) + y^2", {"bounds": [(-8, 8), (None, 1)]}, "optimal"),
        ("x - log(x) + y^2", {"bounds": (-3, 3), "undefined": "exclude"}, "optimal"),
        ("x", {"constraints": ["x^2 + y^2 <= 1", "x*y >= 0.6"]}, "infeasible"),
    ],
)
def test_pieces_may_be_infinite_or_infeasible(client, quick_slices, f, arguments, status):
    result = infimum.minimize(f, client=client, **arguments)
    assert result.status == status
    assert agree(result, infimum.minimize(f, **arguments))
    assert len(result.certificate.proof["proofs"]) > 1
    verdict = infimum.verify(result.problem, result.certificate)
    assert verdict, verdict.message
    assert (verdict.lower_bound, verdict.upper_bound) == (result.lower_bound, result.upper_bound)


def test_an_integer_variable_is_cut_between_its_values():
    problem = Problem("n + m", [(0, 1), (2, None)], ["n", "m"], integers=True)
    sides = np.array([piece.box for piece in Piece(problem.bounds.copy()).cut(problem, 4)])
    assert {*map(tuple, sides[:, 0])} == {(0, 0.5), (0.5, 1)}
    assert (sides[:, 1][(sides[:, 1] > 2) & np.isfinite(sides[:, 1])] % 1 == 0.5).all()
    assert len(sides) == 16


def test_hard_pieces_are_cut_again_and_learn_the_best_value(client, quick_slices):
    def only_small_boxes(problem, options):
        from dataclasses import replace

        volume = np.prod(problem.bounds[:, 1] - problem.bounds[:, 0])
        assert np.isfinite(options.cutoff) == (volume < 4)
        return routing.solve(problem, replace(options, time_limit=0) if volume > 0.25 else options)

    problem = Problem(infimum.random_function("chebyshev", 2, 7))
    outcome = regions.solve(problem, Options(client=client), only_small_boxes)
    assert outcome.status == "optimal"
    assert outcome.lower_bound <= 1e-13 and outcome.upper_bound >= -1e-13
    assert len(outcome.proof()["proofs"]) > 4


def test_slices_leave_every_piece_a_turn_before_the_time_limit():
    problem = Problem(infimum.random_function("chebyshev", 2, 7))
    search = regions._Search(problem, Options(), routing.solve, Piece(problem.bounds.copy()))
    search._waiting.clear()
    search._record(search.root, (routing.solve(problem, Options(time_limit=0)), None), slots=2)
    piece = search._waiting.pop()[-1]
    assert len(search._waiting) == 31
    assert 0.4 < search._slice(piece, left=8, slots=2) <= 8 / 16
    assert search._slice(piece, left=1000, slots=2) >= regions.LEAST_SLICE


def test_a_piece_stands_for_halves_that_were_never_tried():
    root = Piece(np.array([[0.0, 1.0]]), -3, -3, {"name": "root"})
    left, right = root.cut(Problem(MonomialPolynomial([2], [1.0])), 1)
    left.lower_bound, left.proved_bound, left.proof = -1, -1, {"name": "left"}
    assert (root.bound(), merged_proof(root)["proofs"]) == (-3, [{"name": "root"}])
    right.lower_bound, right.proved_bound, right.proof = 0, -2, {"name": "right"}
    assert (root.bound(), root.bound(proved=True)) == (-1, -2)
    assert merged_proof(root)["proofs"] == [{"name": "left"}, {"name": "right"}]


def test_a_stopped_run_keeps_a_bracket_that_verifies(client, quick_slices):
    function = infimum.random_function("chebyshev", 2, 20, seed=3)
    result = infimum.minimize(function, client=client, callback=lambda progress: progress.x is not None)
    assert result.status == "interrupted"
    assert result.lower_bound <= 0 <= result.upper_bound + 1e-13
    assert infimum.verify(function, result.certificate)
    assert "proof" not in infimum.minimize(function, client=client, certificate=False).message
    assert infimum.minimize(function, client=client, time_limit=0).status == "time_limit"


def test_a_batch_on_the_cluster_matches_one_in_process(client, tmp_path):
    problems = [infimum.random_function("chebyshev", 2, 3, seed=seed, shift=False) for seed in range(60)]
    problems[17] = tmp_path / "missing.json"
    output = tmp_path / "out.jsonl"
    infimum.minimize_many(problems[:5], output=output, certificates=tmp_path)
    remote = infimum.minimize_many(problems, client=client, output=output, certificates=tmp_path)
    for there, here in zip(remote, infimum.minimize_many(problems), strict=True):
        assert there.status == here.status
        assert agree(there, here)
    assert sorted(json.loads(line)["index"] for line in output.read_text().splitlines()) == list(range(60))
    assert infimum.verify(problems[40], remote[40].certificate)


def test_warnings_about_a_file_reach_the_client(client, tmp_path):
    path = tmp_path / "p.json"
    path.write_text(json.dumps({"infimum": 1, "objective": "x^2", "bounds": [[-1, 1]], "colour": "red"}))
    with pytest.warns(UserWarning, match="p.json.*colour"):
        assert infimum.minimize_many([path], client=client)[0].success


def test_the_commands_take_a_scheduler_address(client, quick_slices, tmp_path, capsys):
    problem, proof = str(tmp_path / "p.json"), str(tmp_path / "p.cert")
    infimum.random_function("chebyshev", 2, 5).save(problem)
    address = ["--scheduler", client.scheduler.address]
    assert main(["batch", problem, *address]) == 0
    assert abs(json.loads(capsys.readouterr().out)["fun"]) < 1e-8
    assert main(["minimize", problem, "--certificate", proof, *address]) == 0
    assert main(["verify", problem, proof]) == 0


def test_what_a_cluster_cannot_do_is_refused(client, monkeypatch):
    problem = Problem(MonomialPolynomial([2], [1.0]), (-1, 1))
    for options in ({"all_minimizers": True}, {"method": "kernel"}):
        with pytest.raises(InputError, match="cluster"):
            infimum.minimize(problem, client=client, **options)
    with pytest.raises(InputError, match="Dask client"):
        infimum.minimize(problem, client=3)
    monkeypatch.setattr(connection, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved, pytest.raises(InputError, match="cannot reach"):
        reserved.bind(("127.0.0.1", 0))
        infimum.minimize(problem, client=f"tcp://127.0.0.1:{reserved.getsockname()[1]}")


def test_a_failure_on_a_worker_is_explained(client):
    def broken(problem, options):
        raise ModuleNotFoundError("No module named 'infimum'")

    with pytest.raises(InputError, match="this release of infimum"):
        regions.solve(Problem(MonomialPolynomial([2], [1.0]), (-1, 1)), Options(client=client), broken)


def test_killing_a_worker_in_mid_run_leaves_the_bracket_right(client, quick_slices):
    def slowly(problem, options):
        time.sleep(0.3)
        return routing.solve(problem, options)

    killed = []

    def kill_once(lower, upper, seconds, x):
        if len(x) and not killed and kill_a_busy_worker(client):
            killed.append(seconds)

    problem = Problem(infimum.random_function("chebyshev", 3, 4, seed=5))
    outcome = regions.solve(problem, Options(client=client, callback=kill_once), slowly)
    assert killed
    assert outcome.status == "optimal"
    assert outcome.lower_bound <= 1e-13 and outcome.upper_bound >= -1e-13
    bracket = (outcome.lower_bound, outcome.upper_bound)
    assert infimum.verify(
        problem, infimum.Certificate.of(problem, "minimize", outcome.x, *bracket, 1, outcome.proof)
    )


def test_killing_a_worker_loses_no_problem_of_a_batch(client):
    killed = []

    def kill_once(entry):
        if entry.index >= 10 and not killed:
            address, pid = client.run(os.getpid).popitem()
            os.kill(pid, signal.SIGKILL)
            killed.append(address)

    client.wait_for_workers(2)
    problems = [(MonomialPolynomial([2, 1, 0], [1, -2, k]), (-3, 3)) for k in range(300)]
    entries = infimum.minimize_many(problems, client=client, on_result=kill_once)
    assert killed
    assert [round(entry.fun) for entry in entries] == list(range(-1, 299))


def blame_bystanders(monkeypatch, guilty):
    """As Dask does when a worker dies: what shared the cluster with a guilty task fails with it."""
    blamed, fetch = set(), connection.Connection.next_finished
    result = distributed.Future.result

    def next_finished(self, *arguments, **keywords):
        if any(map(guilty, self.running.values())):
            blamed.update(self.running)
        return fetch(self, *arguments, **keywords)

    def failing(future, timeout=None):
        if future in blamed:
            raise distributed.KilledWorker(future.key, None, 3)
        return result(future, timeout)

    monkeypatch.setattr(connection.Connection, "next_finished", next_finished)
    monkeypatch.setattr(distributed.Future, "result", failing)


def test_only_the_problem_that_kills_workers_alone_is_blamed(client, monkeypatch):
    blame_bystanders(monkeypatch, lambda chunk: any(job.head["index"] == 1 for job in chunk))
    problems = [(MonomialPolynomial([2, 0], [1, k]), (-1, 1)) for k in range(6)]
    entries = infimum.minimize_many(problems, client=client)
    assert [entry.status for entry in entries] == ["optimal", "error", *["optimal"] * 4]
    assert "killed every worker" in entries[1].message


def test_innocent_pieces_do_not_count_as_crashes(client, quick_slices, monkeypatch):
    blame_bystanders(monkeypatch, lambda piece: piece.box[0].tolist() == [-1, -0.5])
    client.wait_for_workers(2)
    problem = Problem(infimum.random_function("chebyshev", 1, 7))
    search = regions._Search(problem, Options(), routing.solve, Piece(problem.bounds.copy()))
    with connection.connect(client) as link:
        search.run(link)
    assert search.crashes == 1
    assert search.outcome().status == "optimal"


ABANDONING_CLIENT = """
import os, sys, time
import distributed
from infimum.cluster import connection

def work(folder):
    ended = connection.stop_signal()
    open(folder + "/started", "w").close()
    for _ in range(3000):
        if ended():
            return open(folder + "/stopped", "w").close()
        time.sleep(0.02)

with connection.connect(sys.argv[1]) as link:
    link.submit(0, work, sys.argv[2])
    while not os.path.exists(sys.argv[2] + "/started"):
        time.sleep(0.02)
    os._exit(9)
"""


def test_workers_stop_when_their_client_is_killed(client, tmp_path):
    client.wait_for_workers(2)
    command = [sys.executable, "-c", ABANDONING_CLIENT, client.scheduler.address, str(tmp_path)]
    assert subprocess.run(command, timeout=120, check=False).returncode == 9
    for _ in range(1500):
        if (tmp_path / "stopped").exists():
            break
        time.sleep(0.02)
    assert (tmp_path / "stopped").exists()
