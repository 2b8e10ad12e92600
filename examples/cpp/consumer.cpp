// Minimises, fits, certifies and bounds from above. Exits with 1 if the bounds contradict each other.
#include <cstdio>

#include <infimum/infimum.hpp>

int main() {
  // f = T_4(x) + 0.5 T_1(x) T_1(y) - 0.7 T_3(y); one row of indices per term.
  const infimum::Polynomial f(infimum::Basis::chebyshev, 2, {4, 0, 1, 1, 0, 3}, {1.0, 0.5, -0.7});
  const infimum::Box box{{-1, -1}, {1, 1}};

  infimum::Settings settings;
  settings.atol = 1e-6;
  const infimum::Result result = infimum::minimize(f, box, settings);
  const infimum::KernelModel model = infimum::fit(f, box, settings);
  const double below = infimum::certify(f, box, model).lower_bound;
  const double above = infimum::upper_bound(f, box, 20).upper_bound;
  std::printf("%s on %s: [%.17g, %.17g]\n", to_string(result.status), infimum::instruction_set(),
              result.lower_bound, result.upper_bound);
  std::printf("kernel certificate %.17g, density %.17g\n", below, above);

  const auto x = infimum::variables(2);
  const infimum::Formula g(pow(x[0] - x[1], 2) + sin(3 * x[1]));
  const infimum::Result other = infimum::minimize(g, box);
  std::printf("formula: [%.17g, %.17g]\n", other.lower_bound, other.upper_bound);

  const bool consistent = below <= result.upper_bound && result.lower_bound <= above &&
                          other.lower_bound <= -1 && -1 <= other.upper_bound;
  return consistent && result.status == infimum::Status::optimal ? 0 : 1;
}
