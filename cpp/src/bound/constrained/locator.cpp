#include "bound/constrained/locator.hpp"

namespace infimum::constrained {
namespace {

constexpr double kGrain = 2e-5;
// A surface is filled with this many boxes long before they reach far in any one direction.
constexpr std::size_t kMaxBoxes = 30'000;

}  // namespace

double MinimizerLocator::grain(const Box& box, int variable) const {
  if (program_.columns[variable].integral) return 0;
  const double size = std::min(std::abs(box.lower[variable]), std::abs(box.upper[variable]));
  const double span = program_.bounds.upper[variable] - program_.bounds.lower[variable];
  return std::max(kGrain * std::min(1 + size, span), 1e-11 * size);
}

// With a margin, since narrowing leaves gaps between the boxes around one minimiser.
Box MinimizerLocator::variables_of(const Box& box) const {
  Box result;
  for (int l = 0; l < program_.dimension; ++l) {
    const double margin = std::min(0.5 * grain(box, l), 1e300);
    result.lower.push_back(std::max(box.lower[l] - margin, program_.bounds.lower[l]));
    result.upper.push_back(std::min(box.upper[l] + margin, program_.bounds.upper[l]));
  }
  return result;
}

bool MinimizerLocator::settled(const Region& region) {
  for (int l = 0; l < program_.dimension; ++l) {
    const double side = region.box.upper[l] - region.box.lower[l];
    if (side == kInfinity || side > grain(region.box, l)) return false;
  }
  return region.lower >= incumbent_.upper() - settings_.tolerance(incumbent_.upper());
}

bool MinimizerLocator::keep(const Region& region) {
  const std::scoped_lock lock(mutex_);
  if (!clusters_.add(variables_of(region.box)) || ++kept_ > kMaxBoxes) isolated_ = false;
  return isolated_;
}

void MinimizerLocator::keep_open(const std::vector<const Box*>& boxes) {
  std::vector<Box> open;
  std::vector<const Box*> addresses;
  open.reserve(boxes.size());
  addresses.reserve(boxes.size());
  for (const Box* box : boxes) addresses.push_back(&open.emplace_back(variables_of(*box)));
  clusters_.add_unresolved(addresses);
}

std::vector<Minimizer> MinimizerLocator::minimizers(const Point& best, Monitor& monitor) const {
  LocalSolver solver(program_);
  return clusters_.polish(best, [&](const std::vector<double>& seed, const Box& box) {
    const LocalPoint end = solver.solve(seed, box, kDescentIterations, monitor);
    const std::optional<Witness> witness =
        prove_feasible(program_, end.x, 0.01 * settings_.tolerance(best.value), monitor);
    for (int l = 0; witness && l < program_.dimension; ++l) {
      if (witness->x[l] < box.lower[l] || witness->x[l] > box.upper[l]) return Point{end.x, kInfinity};
    }
    return witness ? Point{witness->x, witness->upper} : Point{end.x, kInfinity};
  });
}

}  // namespace infimum::constrained
