"""Pictures of results. They need the `plot` extra.

Each function returns a Matplotlib figure, and with `path=` also writes it, atomically, as PNG, SVG or PDF.
None of them touches pyplot or its settings.
"""

from infimum.plot.densities import density
from infimum.plot.fits import fit
from infimum.plot.games import envelope
from infimum.plot.minimum import History, bracket, kernel_model, landscape, overview
from infimum.plot.prices import price_bounds
from infimum.plot.smoothing import approximation, approximation_kernel

__all__ = [
    "History",
    "approximation",
    "approximation_kernel",
    "bracket",
    "density",
    "envelope",
    "fit",
    "kernel_model",
    "landscape",
    "overview",
    "price_bounds",
]
