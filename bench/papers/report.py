"""Collects tables and figures into one Markdown page, and counts the values that disagree."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from harness import table_lines
from matplotlib.figure import Figure

from infimum.common.atomic import write_atomically


class Report:
    def __init__(self, folder: Path, *, full: bool) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.full = folder, full
        self._lines: list[str] = []
        self._compared = self._wrong = 0

    def text(self, line: str) -> None:
        print(line, flush=True)
        self._lines.append(line)

    def table(self, title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        for line in table_lines(title, header, rows):
            self.text(line)

    def compare(self, value: float, expected: float, tolerance: float = 1e-4) -> str:
        """The cell for a value that has a reference."""
        wrong = not abs(value - expected) <= tolerance
        self._compared += 1
        self._wrong += wrong
        return f"{value:.4f}" + (f" **(expected {expected:.4f})**" if wrong else "")

    def picture(self, name: str, caption: str, figure: Figure) -> None:
        figure.savefig(self.folder / f"{name}.png", dpi=110)
        self.text(f"\n{caption}\n\n![{name}]({name}.png)")

    @contextmanager
    def chart(self, name: str, caption: str, **labels: str) -> Iterator[Any]:
        figure = Figure(figsize=(6.4, 4), layout="constrained")
        axes = figure.subplots()
        yield axes
        axes.set(**labels)
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
        self.picture(name, caption, figure)

    def finish(self) -> int:
        if self._compared:
            self.text(
                f"\n{self._compared - self._wrong} of {self._compared} values agree with their references."
            )
        write_atomically(self.folder / "README.md", "\n".join([*self._lines, ""]).encode())
        print(f"The page and its pictures are in {self.folder}.")
        return int(self._wrong > 0)
