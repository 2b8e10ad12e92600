"""Many problems in one process: streaming, bad files, and resuming."""

import io
import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

import infimum
from infimum import InputError, MonomialPolynomial, Problem, minimize_many
from infimum.cli.main import main


def parabola(k):
    """x^2 - 2 x + k, whose minimum on [-3, 3] is k - 1 and whose maximum is k + 15."""
    return Problem(MonomialPolynomial([2, 1, 0], [1, -2, k]), (-3, 3), name=f"parabola {k}")


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / f"p{k}.json" for k in range(5)]
    for k, path in enumerate(paths):
        parabola(k).save(path)
    return paths


def lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_entries_come_in_order_and_a_bad_problem_stops_nothing(files, tmp_path):
    files[1].write_text('{"infimum": 1, "objective": ')
    stream, seen = io.StringIO(), []
    problems = [
        files[0],
        str(files[1]),
        tmp_path / "missing",
        (parabola(7).objective, [(2, 3)]),
        None,
        parabola(4),
    ]
    entries = minimize_many(
        problems, output=stream, on_result=lambda _: seen.append(stream.getvalue().count("\n"))
    )
    assert [entry.status for entry in entries] == ["optimal", "error", "error", "optimal", "error", "optimal"]
    for entry, minimum in zip([entries[0], entries[3], entries[5]], [-1, 7, 3], strict=True):
        assert entry.lower_bound <= minimum <= entry.upper_bound <= entry.lower_bound + 1e-7
    assert "p1.json" in entries[1].message
    assert (entries[1].lower_bound, entries[1].upper_bound) == (-math.inf, math.inf)
    assert seen == [1, 2, 3, 4, 5, 6]
    assert [json.loads(line) for line in stream.getvalue().splitlines()] == [e.to_dict() for e in entries]


def test_the_sense_of_a_problem_is_followed_unless_one_is_given():
    problem = Problem(parabola(0).objective, (-3, 3), sense="maximize")
    assert minimize_many([problem])[0].fun == pytest.approx(15)
    assert minimize_many([problem], sense="minimize")[0].fun == pytest.approx(-1)


@pytest.mark.parametrize(
    "options", [{"threads": 1}, {"threads": 1, "sense": "maximize", "atol": 1e-4}, {"threads": 3}]
)
def test_small_series_solved_together_get_the_lines_that_they_get_alone(options):
    families = [("chebyshev", 2, 3)] * 150 + [("fourier", 1, 4), ("kernel-mixture", 1, 3)] * 2
    problems = [infimum.random_function(*one, seed=seed, shift=False) for seed, one in enumerate(families)]
    overflowing = MonomialPolynomial([[9]], [1e300]), (-1e9, 1e9)
    circle = MonomialPolynomial([[4, 0], [2, 2], [0, 4], [2, 0], [0, 2]], [1, 2, 1, -2, -2]), (-2, 2)
    problems[5:5] = [overflowing, parabola(1), circle, ("x^2", (1, 2)), (parabola(2).objective, (0, None))]
    together = minimize_many(problems, **options)
    alone = minimize_many(iter(problems), **options | {"threads": 1})
    assert [entry.status for entry in together].count("optimal") >= len(problems) - 2
    for one, other in zip(together, alone, strict=True):
        assert list(one.to_dict()) == list(other.to_dict())
        assert (one.status, one.message) == (other.status, other.message)
        assert max(one.lower_bound, other.lower_bound) <= min(one.upper_bound, other.upper_bound)
        if options["threads"] == 1:  # Only one thread repeats exactly.
            assert one.to_dict() | {"seconds": 0} == other.to_dict() | {"seconds": 0}


def test_a_rerun_completes_a_file_that_was_cut_anywhere(files, tmp_path):
    output = tmp_path / "out.jsonl"
    problems = [*files[:2], files[0], tmp_path / "missing.json"]
    minimize_many(problems, output=output)
    whole = output.read_bytes()
    ends = [position for position, byte in enumerate(whole) if byte == ord("\n")]
    for length in {0, 1, 9, *(end + shift for end in ends for shift in (-30, -1, 0, 1))}:
        output.write_bytes(whole[:length])
        entries = minimize_many(problems, output=output)
        kept = sum(end <= length for end in ends)
        assert [entry.resumed for entry in entries] == [index < kept for index in range(4)]
        assert [line["index"] for line in lines(output)] == [0, 1, 2, 3]


def test_a_rerun_solves_only_what_has_changed(files, tmp_path):
    def solved(problems, **options):
        entries = minimize_many(problems, output=tmp_path / "out.jsonl", **options)
        return [entry.index for entry in entries if not entry.resumed]

    assert solved(files[1:]) == [0, 1, 2, 3]
    assert solved(files[::-1], threads=1, time_limit=5, atol=1e-8) == [4]
    parabola(9).save(files[2])
    assert solved(files) == [2]
    assert solved(files[:2], atol=1e-3) == [0, 1]
    assert solved(files[:2], certificates=tmp_path / "proofs") == [0, 1]
    assert solved(files[:2], certificates=tmp_path / "proofs") == []
    assert [solved([parabola(k)._replace(name=None)]) for k in (1, 2, 1)] == [[0], [0], []]
    hard = [infimum.random_function("chebyshev", 3, 4, shift=False)]
    assert [solved(hard, time_limit=limit) for limit in (0, 0, None, 1)] == [[0], [], [0], []]


def test_a_rerun_after_a_kill_loses_and_repeats_nothing(tmp_path):
    folder, output = tmp_path / "problems", tmp_path / "out.jsonl"
    folder.mkdir()
    for k in range(30):
        parabola(k).save(folder / f"{k:02}.json")
    script = (
        "import sys, pathlib, infimum\n"
        "def pause(entry):\n"
        "    if entry.index == 11: print(flush=True); sys.stdin.read()\n"
        "files = sorted(pathlib.Path(sys.argv[1]).iterdir())\n"
        "infimum.minimize_many(files, output=sys.argv[2], on_result=pause)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, folder, output], **pipes) as process:
        process.stdout.readline()
        with pytest.raises(InputError, match="another batch"):
            minimize_many([], output=output)
        process.kill()
    before = output.read_text()
    assert before.count("\n") == 12
    assert main(["batch", str(folder), "--output", str(output)]) == 0
    assert output.read_text().startswith(before)
    assert [round(line["fun"]) for line in lines(output)] == list(range(-1, 29))


@pytest.mark.parametrize(
    "content",
    [
        b"notes",
        b'{"infimum_batch": 1}\r' * 2,
        b'{"infimum": 1}\n',
        b"[1]\n",
        b'{"infimum_batch": 2}\n',
        b"\xff\xfe{\0",
    ],
)
def test_a_foreign_output_file_is_left_alone(files, tmp_path, content):
    (tmp_path / "out").write_bytes(content)
    with pytest.raises(InputError, match="line 1"):
        minimize_many(files, output=tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == content


def test_bad_options_are_refused_once_and_before_any_work(files, tmp_path):
    for options in ({"atol": -1}, {"callback": print}, {"sense": "least"}, {"output": 3}):
        with pytest.raises(InputError, match=next(iter(options))):
            minimize_many(files, **{"output": tmp_path / "out"} | options)
    assert not (tmp_path / "out").exists()
    with pytest.raises(InputError, match="iterable"):
        minimize_many(str(files[0]))


def test_the_command_streams_lines_and_reports_the_worst_status(files, tmp_path, capsys):
    assert main(["batch", *map(str, files), "--certificates", str(tmp_path / "proofs")]) == 0
    for line in map(json.loads, capsys.readouterr().out.splitlines()):
        assert infimum.verify(line["file"], line["certificate"]).lower_bound == line["lower_bound"]
    assert len(list((tmp_path / "proofs").iterdir())) == 5
    assert main(["batch", str(files[0]), "--atol", "0", "--rtol", "0"]) == 3
    files[3].write_bytes(b"\x00\x01")
    for _ in range(2):
        assert main(["batch", str(tmp_path), "--output", str(tmp_path / "out.jsonl")]) == 2
    assert "4 optimal, 1 error; 5 from an earlier run" in capsys.readouterr().err
    assert len(lines(tmp_path / "out.jsonl")) == 5


def test_a_certificate_that_cannot_be_saved_keeps_its_answer(tmp_path, capsys):
    files = [tmp_path / f"{k}.json" for k in range(2)]
    for k, file in enumerate(files):
        infimum.Problem(f"x^2 + {k}", (-1, 1)).save(file)
    places = {"output": tmp_path / "out.jsonl", "certificates": tmp_path / "proofs"}
    blocked = Path(infimum.minimize_many(files, **places)[0].to_dict()["certificate"])
    blocked.unlink()
    blocked.mkdir()
    places["output"].unlink()
    with pytest.warns(UserWarning, match="1 of the certificates could not be saved"):
        first, second = infimum.minimize_many(files, **places)
    assert (first.status, round(first.fun), first.certificate) == ("optimal", 0, None)
    assert "cannot write" in first.certificate_error
    assert second.certificate_error is None and infimum.verify(str(files[1]), second.certificate)
    assert len(places["output"].read_text().splitlines()) == 2
    command = ["batch", *map(str, files), *(f"--{name}={path}" for name, path in places.items())]
    assert main(command) == 2
    assert "could not be saved" in capsys.readouterr().err
    blocked.rmdir()
    first, second = infimum.minimize_many(files, **places)
    assert (first.resumed, second.resumed) == (False, True)
    assert infimum.verify(str(files[0]), first.certificate)
