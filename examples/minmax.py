"""Three min-max problems: a finite maximum, a game with a continuous opponent, and an empty set."""

import infimum
from infimum.moment import Ball, Torus

print(infimum.minmax(["cos(x) + sin(2*y)", "sin(x + y)", "cos(2*x) - cos(y)"], Torus(2)), end="\n\n")
print(infimum.minmax("(t^3 - a*t - b)^2", {"a": (-2, 2), "b": (-1, 1)}, inner={"t": (-1, 1)}), end="\n\n")
print(infimum.prove_empty(["x*y >= 0.3", "x^2 - y^2 >= 0.85"], Ball(2)))
