"""Figures, their colours and text, and their files."""

from __future__ import annotations

import functools
import io
import os
import warnings
from typing import TYPE_CHECKING, Any

from infimum.common.atomic import require_writable, write_atomically
from infimum.common.display import printable
from infimum.common.errors import InputError, require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Path = str | os.PathLike[str] | None

# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#666666"
#: For every text that may hold a user's words: dollar signs and backslashes mean themselves.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
FORMATS = ("png", "svg", "pdf")
_DOTS_PER_INCH = 130


def plain(text: str, limit: int = 40) -> str:
    """A user's text on one line of limited length."""
    text = printable(text.replace("\n", " "))
    return text if len(text) <= limit else text[: limit - 3] + "..."


def expect(value: Any, kind: type, what: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"this picture takes {what}, not a {type(value).__name__}")


def file_format(path: Any) -> str:
    """The format that a path asks for, once it is known to be writable."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not {path!r:.40}")
    suffix = os.path.splitext(path)[1][1:].lower()
    if suffix not in FORMATS:
        raise InputError(f"cannot write {os.fspath(path)}: a picture's name must end in .png, .svg or .pdf")
    require_writable(path)
    return str(suffix)


def new_figure(width: float, height: float) -> Figure:
    """A figure of this many inches."""
    figure = require("matplotlib.figure", extra="plot").Figure(figsize=(width, height), layout="constrained")
    # A notebook shows a figure by itself only once pyplot has been used.
    figure._repr_png_ = functools.partial(_render, figure, "png")
    return figure


def headline(part: Any, text: str) -> None:
    part.suptitle(text, fontsize="medium", fontweight="bold", **PLAIN)


def legend(part: Any, panels: list[Any]) -> None:
    """One legend under a figure or subfigure, for everything labelled in its panels."""
    entries: dict[str, Any] = {}
    for panel in panels:
        handles, labels = panel.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        columns = min(len(entries), 3 if len(panels) == 1 else 5)
        part.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize="small",
        )


def _render(figure: Figure, suffix: str) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which is no reason to alarm anyone.
        warnings.filterwarnings("ignore", r"Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=suffix, dpi=_DOTS_PER_INCH)
    return buffer.getvalue()


def finish(figure: Figure, path: Path) -> Figure:
    if path is not None:
        write_atomically(path, _render(figure, file_format(path)))
    return figure
