"""`minimize_many`: many problems, one JSON line each, resumable."""

from __future__ import annotations

import hashlib
import json
import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from contextlib import ExitStack, closing
from typing import Any, TextIO

import numpy as np

from infimum.common.atomic import write_atomically
from infimum.common.display import json_number
from infimum.common.errors import InputError, warn
from infimum.engine.checks import checked_options
from infimum.engine.contract import Options
from infimum.engine.entry import BatchEntry
from infimum.io import as_problem
from infimum.io.text import read_bytes
from infimum.model.function import Series
from infimum.model.problem import SENSES, Problem
from infimum.solve.batch import jobs, small
from infimum.solve.batch.journal import FORMAT_KEY, FORMAT_VERSION, Journal

Path = str | os.PathLike[str]

_SUFFIX = re.compile(r"\.[A-Za-z][\w-]*$")
_LIMITS = ("time_limit", "memory_limit")
# A rerun that changes only these has no reason to solve a finished problem again.
_INCIDENTAL = (*_LIMITS, "threads", "device")
# These can only be checked against each problem.
_PER_VARIABLE = ("x0", "integrality")
_REPLACED = {
    "callback": "use on_result",
    "certificate": "name a folder with certificates=...",
    "constraints": "give each Problem its own",
    "domain": "give each Problem its own constraints",
}
_ENCODER = json.JSONEncoder(default=lambda item: item.tolist() if hasattr(item, "tolist") else repr(item))


def minimize_many(
    problems: Iterable[Any],
    bounds: Any = None,
    *,
    output: Path | TextIO | None = None,
    certificates: Path | None = None,
    sense: str | None = None,
    client: Any = None,
    progress: bool = True,
    on_result: Callable[[BatchEntry], object] | None = None,
    **options: Any,
) -> list[BatchEntry]:
    """Solve each problem, and return one entry for each, in the same order.

    A problem that cannot be read or solved gets the status "error", and the rest go on.

    Parameters
    ----------
    problems
        Paths of problem files, anything that `minimize` takes, or pairs (function, bounds).
    bounds
        Bounds for every problem that is not such a pair.
    output
        A path or a text stream that gets one JSON line per problem, as soon as it is solved. With a path,
        a rerun skips the problems whose lines are already there.
    certificates
        A folder that gets each problem's certificate.
    sense
        "minimize" or "maximize". By default what each problem says, or else "minimize".
    client
        A Dask client or a scheduler's address. By default everything runs in this process.
    progress
        Show a progress bar, if standard error is a terminal.
    on_result
        Called with each entry as soon as it is known.
    options
        Those of `minimize`, for every problem.
    """
    if isinstance(problems, str | bytes | os.PathLike) or not isinstance(problems, Iterable):
        raise InputError("problems must be a list or another iterable of problems")
    if sense not in SENSES:
        raise InputError(f"sense must be 'minimize' or 'maximize', not {sense!r:.40}")
    for name in sorted(options.keys() & _REPLACED.keys()):
        raise InputError(f"a batch has no option {name!r}; {_REPLACED[name]}")
    checked = checked_options(
        0, {name: value for name, value in options.items() if name not in _PER_VARIABLE}
    )
    settings = jobs.Settings(sense, bounds, options)
    with ExitStack() as stack:
        batch = _Batch(settings, checked, certificates, on_result)
        if isinstance(output, str | os.PathLike):
            batch.resume(stack.enter_context(Journal(output)), os.path.dirname(os.path.realpath(output)))
        elif output is not None:
            batch.stream_to(output)
        if progress and sys.stderr is not None and sys.stderr.isatty():
            from tqdm import tqdm

            total = len(problems) if isinstance(problems, Sized) else None
            batch.bar = stack.enter_context(tqdm(total=total, unit=" problems", leave=False))
        unsolved = batch.unsolved(problems)
        answers: Any
        if client is not None:
            answers = jobs.solve_on_cluster(unsolved, settings, client)
        elif isinstance(problems, Sized) and certificates is None and small.suits(options, checked):
            answers = small.solve_together(unsolved, settings, checked)
        else:  # An iterator is not read ahead: it may wait for the answers so far.
            answers = jobs.solve_here(unsolved, settings)
        for job, answer in stack.enter_context(closing(answers)):
            batch.record(job, answer)
    if unsaved := [entry.certificate_error for entry in batch.entries if entry.certificate_error]:
        warn(f"{len(unsaved)} of the certificates could not be saved, and a rerun tries again: {unsaved[0]}")
    return sorted(batch.entries, key=lambda entry: entry.index)


class _Batch:
    def __init__(
        self,
        settings: jobs.Settings,
        options: Options,
        certificates: Path | None,
        on_result: Callable[[BatchEntry], object] | None,
    ) -> None:
        self.entries: list[BatchEntry] = []
        self.bar: Any = None
        self._bounds, self._on_result = settings.bounds, on_result
        self._limits = {name: json_number(getattr(options, name)) for name in _LIMITS}
        self._certificates = None if certificates is None else os.fspath(certificates)
        self._write: Callable[[str], object] | None = None
        self._earlier: dict[str, dict[str, Any]] = {}
        self._home = os.curdir
        self._seen: Counter[bytes] = Counter()
        self._shapes: dict[tuple[object, ...], Problem] = {}
        defaults = Options()
        changed = {
            name: value if name in _PER_VARIABLE else getattr(options, name)
            for name, value in settings.options.items()
            if name not in _INCIDENTAL
            and value is not None
            and (name in _PER_VARIABLE or getattr(options, name) != getattr(defaults, name))
        }
        bounds = settings.bounds
        if isinstance(bounds, Mapping):
            bounds = sorted((str(name), pair) for name, pair in bounds.items())
        self._settings_text = _text([settings.sense, bounds, sorted(changed.items())])
        if self._certificates is not None:
            try:
                os.makedirs(self._certificates, exist_ok=True)
            except OSError as error:
                raise InputError(f"cannot make the folder {self._certificates}: {error.strerror}") from None

    def resume(self, journal: Journal, home: str) -> None:
        self._write, self._earlier, self._home = journal.write, journal.earlier, home

    def stream_to(self, stream: TextIO) -> None:
        if not hasattr(stream, "write"):
            raise InputError(f"output must be a path or a text stream, not {stream!r:.40}")

        def write(line: str) -> None:
            if self.bar is not None and stream.isatty():
                self.bar.clear()
            stream.write(line)
            stream.flush()

        self._write = write

    def unsolved(self, problems: Iterable[Any]) -> Iterator[jobs.Job]:
        """The jobs still to do. Those with a line from an earlier run become entries on the way."""
        for index, item in enumerate(problems):
            job = self._job(index, item)
            earlier = self._earlier.get(job.head.get("id", ""))
            if earlier is not None and self._stands(earlier, job):
                earlier.pop("certificate_error", None)
                if job.certificate_path and earlier.get("certificate"):
                    earlier["certificate"] = job.certificate_path
                self._add(BatchEntry(earlier | job.head, resumed=True))
            else:
                yield job

    def _job(self, index: int, item: Any) -> jobs.Job:
        named = isinstance(item, str) and (_SUFFIX.search(item) or os.path.exists(item))
        file = os.fspath(item) if named or isinstance(item, os.PathLike) else None
        source: Any
        try:
            if file is not None:
                source = read_bytes(file)
            elif isinstance(item, tuple) and len(item) == 2:
                source = as_problem(*item)
            else:
                source = self._problem(item)
        except Exception as error:
            source = InputError(jobs.failure(error)[0]["message"])
        job = jobs.Job({FORMAT_KEY: FORMAT_VERSION, "index": index, "file": file}, source)
        if self._write is not None or self._certificates is not None:
            job.head["id"] = self._identify(file, source)
        if self._certificates is not None:
            stem = os.path.splitext(os.path.basename(file))[0][:50] if file else "problem"
            job.certificate_path = os.path.join(self._certificates, f"{stem}-{job.head['id'][:12]}.cert")
        return job

    def _problem(self, item: Any) -> Problem:
        """Series of one shape share their names and bounds, which take a while to read."""
        if not isinstance(item, Series) or getattr(item, "domain", None) is not None:
            return as_problem(item, self._bounds)
        shape = type(item), item.dimension, item.variables
        if shape not in self._shapes:
            self._shapes[shape] = as_problem(item, self._bounds)
        return self._shapes[shape]._replace(objective=item)

    def _identify(self, file: str | None, source: Any) -> str:
        """Depends on the content, the file's place beside the output, and the options, but not on order."""
        place = None
        if file is not None:
            folder, name = os.path.split(os.path.abspath(file))
            place = os.path.relpath(os.path.join(os.path.realpath(folder), name), self._home)
        if isinstance(source, Problem):
            source = _content(source)
        elif isinstance(source, Exception):
            source = b"unusable" if file else _text(str(source))
        digest = hashlib.sha256(self._settings_text + _text(place) + source).digest()
        self._seen[digest] += 1  # A problem that is listed twice gets two lines.
        return hashlib.sha256(digest + b"%d" % self._seen[digest]).hexdigest()[:32]

    def _stands(self, earlier: dict[str, Any], job: jobs.Job) -> bool:
        """False if the limit that stopped it has been raised, or its certificate is now wanted."""
        status = earlier["status"]
        if status in _LIMITS:
            before, now = earlier.get(status), self._limits[status]
            if isinstance(before, int | float) and (now is None or before < now):
                return False
        path = job.certificate_path
        if path is not None and "certificate_error" in earlier:
            return False
        return (
            path is None
            or status == "error"
            or earlier.get("certificate", "") is None
            or os.path.exists(path)
        )

    def record(self, job: jobs.Job, answer: jobs.Answer) -> None:
        fields, certificate = answer
        record = job.head | fields
        if record["status"] in _LIMITS:
            record[record["status"]] = self._limits[record["status"]]
        if job.certificate_path is not None:
            record["certificate"] = None if certificate is None else job.certificate_path
            if certificate is not None:  # first, so that a line never names a missing file
                try:
                    write_atomically(job.certificate_path, certificate)
                except InputError as error:
                    record |= {"certificate": None, "certificate_error": str(error)}
        if self._write is not None:
            self._write(json.dumps(record, allow_nan=False) + "\n")
        self._add(BatchEntry(record, resumed=False))

    def _add(self, entry: BatchEntry) -> None:
        self.entries.append(entry)
        if self.bar is not None:
            self.bar.update()
        if self._on_result is not None:
            self._on_result(entry)


def _content(problem: Problem) -> bytes:
    series = problem.objective
    if problem.constraints or problem.integers or not isinstance(series, Series):
        return _text(problem._to_json())
    # Writing a series as text would take as long as solving a small one.
    fields = (getattr(series, name) for name in series._fields)
    arrays = (np.asarray(field, "<f8").tobytes() for field in (problem.bounds, *fields) if field is not None)
    return _text([problem.name, problem.sense, problem.variables, series.basis]) + b"|".join(arrays)


def _text(value: Any) -> bytes:
    return _ENCODER.encode(value).encode()
