// Maximises a chain in 20 variables and a sum in 100, and saves each problem with its certificate:
//
//   ./certified && infimum verify chain.json chain.cert && infimum verify sum.json sum.cert
#include <cstdio>
#include <string>

#include <infimum/infimum.hpp>

using infimum::Expression;

namespace {

bool maximize_and_save(const std::string& name, const Expression& objective, int count) {
  const infimum::Problem problem{.objective = objective,
                                 .bounds = {std::vector(count, -2.0), std::vector(count, 2.0)},
                                 .sense = infimum::Sense::maximize};
  const infimum::Result result = infimum::solve(problem);
  std::printf("%s: %s, [%.17g, %.17g] in %.2g s\n", name.c_str(), to_string(result.status),
              result.lower_bound, result.upper_bound, result.seconds);
  infimum::save_problem(problem, name + ".json");
  infimum::save_certificate(problem, result, name + ".cert");
  return result.status == infimum::Status::optimal;
}

}  // namespace

int main() try {
  const Expression tenth = Expression(1) / 10;  // exact, unlike 0.1

  const auto x = infimum::variables(20);
  Expression wells = 0;
  for (int i = 1; i < 20; ++i) {
    const Expression& own = x[i - 1];
    wells += pow(own, 4) - 2 * pow(own, 2) + i % 7 * tenth * own - i % 5 * tenth * own * x[i];
  }

  Expression ripples = 0;
  int shift = 0;
  for (const Expression& y : infimum::variables(100))
    ripples += cos(9 * y) - pow(y - ++shift * tenth / 10, 2);

  return maximize_and_save("chain", -wells, 20) && maximize_and_save("sum", ripples, 100) ? 0 : 1;
} catch (const infimum::InputError& error) {
  std::puts(error.what());
  return 2;
}
