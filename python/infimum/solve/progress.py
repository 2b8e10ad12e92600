"""A progress bar that shows the current bracket."""

import math
import sys
from typing import Any

from infimum.common.display import bracket_text, rounded
from infimum.engine.result import Progress

_DELAY = 0.3


class BracketBar:
    """A callback. The bar appears on a terminal only, and only once the work has taken a moment."""

    def __init__(self, time_limit: float) -> None:
        self._time_limit = time_limit
        self._enabled = sys.stderr is not None and sys.stderr.isatty()
        self._bar: Any = None

    def __call__(self, progress: Progress) -> None:
        if not self._enabled or progress.seconds < _DELAY:
            return
        if self._bar is None:
            from tqdm import tqdm

            limited = math.isfinite(self._time_limit)
            layout = "{bar:20} {n:.1f}/{total:g} s  {desc}" if limited else "{n:.1f} s  {desc}"
            self._bar = tqdm(total=self._time_limit if limited else None, bar_format=layout, leave=False)
        self._bar.n = min(progress.seconds, self._time_limit)
        bracket = bracket_text(progress.lower_bound, progress.upper_bound)
        self._bar.set_description_str(f"{bracket}  gap {rounded(progress.gap, 2, up=True)}")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
