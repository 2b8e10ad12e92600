#include "kernel/restriction.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "kernel/arithmetic.hpp"
#include "kernel/grid.hpp"

namespace infimum::kernel {
namespace {

// A point's place on a side of one box, in turns, from its place on that side of another.
double move_turns(double turns, const Box& from, const Box& to, size_t axis) {
  const double width = to.upper[axis] - to.lower[axis];
  const double x =
      from.lower[axis] + (0.5 + 0.5 * std::cos(angle(turns))) * (from.upper[axis] - from.lower[axis]);
  const double share = std::abs(std::remainder((x - to.lower[axis]) / width, 2));
  return share <= 1 ? std::acos(2 * share - 1) / angle(1) : turns;
}

// The waves are orthogonal on Chebyshev's nodes, so least squares is a sum over them.
Matrix projection(Waves from, Waves to, const Box& outer, const Box& inner, size_t axis) {
  const int nodes = 2 * std::max(from.degree, to.degree) + 2;
  Vector entries(to.size() * from.size());
  for (int i = 0; i < nodes; ++i) {
    const double turns = (2 * i + 1) / (4.0 * nodes);
    const Vector here = to.values(turns);
    const Vector there = from.values(move_turns(turns, inner, outer, axis));
    for (size_t at = 0; at < entries.size(); ++at) {
      const size_t k = at / there.size();
      entries[at] += (to.frequency(k) > 0 ? 2 : 1) * here[k] * there[at % there.size()] / nodes;
    }
  }
  return {to.size(), std::move(entries)};
}

}  // namespace

void restrict_roots(const KernelModel& parent, const Box& outer, const Box& inner, KernelModel& child) {
  const size_t d = child.degrees.size();
  std::vector<std::array<Matrix, 2>> matrices(d);
  for (size_t l = 0; l < d; ++l) {
    for (const bool odd : {false, true}) {
      if (odd && std::min(parent.degrees[l], child.degrees[l]) == 0) continue;
      matrices[l][odd ? 1 : 0] =
          projection({false, odd, parent.degrees[l]}, {false, odd, child.degrees[l]}, outer, inner, l);
    }
  }
  Vector scratch;
  double* to = child.weights.data();
  for (size_t block = 0; block < child.blocks(); to += child.rank * child.features(block++)) {
    const std::uint8_t* odd = &child.odd[block * d];
    const double* from = parent.weights.data();
    for (size_t match = 0; match < parent.blocks(); from += parent.rank * parent.features(match++)) {
      if (!std::equal(odd, odd + d, &parent.odd[match * d])) continue;
      Kronecker product;
      for (size_t l = 0; l < d; ++l) product.append(matrices[l][odd[l]]);
      for (int root = 0; root < std::min(parent.rank, child.rank); ++root) {
        product.apply(from + root * product.columns(), to + root * product.rows(), scratch);
      }
    }
  }
}

KernelModel restrict_anchors(KernelModel model, const Box& outer, const Box& inner) {
  for (size_t at = 0; at < model.anchors.size(); ++at) {
    model.anchors[at] = std::min(0.5, move_turns(model.anchors[at], outer, inner, at % model.scales.size()));
  }
  return model;
}

}  // namespace infimum::kernel
