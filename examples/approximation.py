"""Approximate the indicator of a disc with each kernel. Only plain truncation leaves the range [0, 1]."""

import numpy as np

import infimum

grid = np.stack(np.meshgrid(*[np.linspace(-1, 1, 101)] * 2), axis=-1)
for kind in ("minimum-resolution", "jackson", "fejer", "dirichlet"):
    kernel = infimum.approximation_kernel(2, 10, kind=kind)
    values = infimum.approximate(lambda x, y: float(x**2 + y**2 < 0.5), [(-1, 1)] * 2, kernel=kernel)(grid)
    print(
        f"{kind:20} sigma^2 {kernel.resolution_squared:.4f}, values {values.min():.3f} to {values.max():.3f}"
    )
