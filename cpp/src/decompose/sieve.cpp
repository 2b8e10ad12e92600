// Drops the cells that hold no minimiser because a partial derivative of the sum has one sign there.
#include "decompose/cells.hpp"

namespace infimum::graph {
namespace {

constexpr Interval kNoRate{kInfinity, -kInfinity};

// Takes a term out of a sum, whose ends were added separately.
Interval without(Interval sum, Interval term) {
  return {sum.lower > -kInfinity ? add_down(sum.lower, -term.lower) : sum.lower,
          sum.upper < kInfinity ? add_up(sum.upper, -term.upper) : sum.upper};
}

void extend(Interval& hull, Interval more) {
  hull = {std::min(hull.lower, more.lower), std::max(hull.upper, more.upper)};
}

}  // namespace

void CellSearch::enclose_rates(Part& part, std::size_t begin, std::size_t end) const {
  const std::size_t n = part.axes.size();
  const Tape tape = part.formula.nodes();
  std::array<double, kMaxAxes> lower{};
  std::array<double, kMaxAxes> upper{};
  Intervals values;
  Intervals adjoints;
  Intervals gradient(n);
  Rates rates;
  for (std::size_t cell = begin; cell < end; ++cell) {
    Side* sides = &part.sides[cell * n];
    for (std::size_t i = 0; i < n; ++i) {
      // The margin shows a kink on the edge of the cell.
      const Interval range = sides[i].range;
      const double margin = mul_up(0x1p-40, add_up(range.upper, -range.lower));
      lower[i] = std::max(add_down(range.lower, -margin), box_.lower[part.axes[i]]);
      upper[i] = std::min(add_up(range.upper, margin), box_.upper[part.axes[i]]);
    }
    evaluate(tape, lower.data(), upper.data(), values);
    find_rates(tape, values, rates);
    differentiate(tape, rates, adjoints, gradient);
    for (std::size_t i = 0; i < n; ++i) sides[i].rate = gradient[i];
  }
}

// Receives from the children and sends to the parent, or receives from all and sends to the children.
void CellSearch::sift(Part& part, bool from_parent) {
  const std::size_t n = part.axes.size();
  const std::size_t links = part.links.size();
  const auto sends = [&](const Link& link) { return (link.outgoing == 1) == from_parent; };
  const auto receives = [&](const Link& link) { return from_parent || link.outgoing == 1; };
  std::vector<Intervals> answers(links);
  for (std::size_t link = 0; link < links; ++link) {
    if (sends(part.links[link]))
      answers[link].assign(edges_[part.links[link].edge].cells * part.links[link].positions.size(), kNoRate);
  }
  std::array<Interval, kMaxAxes> sums{};
  const auto stays = [&](std::size_t cell) {
    const Side* sides = &part.sides[cell * n];
    std::array<bool, kMaxAxes> incomplete{};
    for (std::size_t i = 0; i < n; ++i) sums[i] = sides[i].rate;
    for (std::size_t link = 0; link < links; ++link) {
      const Link& over = part.links[link];
      std::size_t at = part.shared[cell * links + link] * over.positions.size();
      for (const int i : over.positions) {
        incomplete[i] = incomplete[i] || !receives(over);
        const Interval rate = receives(over) ? edges_[over.edge].rates[at++] : Interval{};
        if (rate.lower > rate.upper) return false;
        sums[i] = sums[i] + rate;
      }
    }
    for (std::size_t i = 0; i < n; ++i) {
      const bool falls = (sums[i].lower > 0 && sides[i].range.lower > box_.lower[part.axes[i]]) ||
                         (sums[i].upper < 0 && sides[i].range.upper < box_.upper[part.axes[i]]);
      if (falls && !incomplete[i]) return false;
    }
    return true;
  };
  std::size_t kept = 0;
  for (std::size_t cell = 0; cell < part.cells.size(); ++cell) {
    if (!stays(cell)) continue;
    for (std::size_t link = 0; link < links; ++link) {
      const Link& over = part.links[link];
      if (!sends(over)) continue;
      std::size_t at = part.shared[cell * links + link] * over.positions.size();
      for (const int i : over.positions) {
        extend(answers[link][at], from_parent ? without(sums[i], edges_[over.edge].rates[at]) : sums[i]);
        ++at;
      }
    }
    move_cell(part, cell, kept++);
  }
  keep_first(part, kept);
  for (std::size_t link = 0; link < links; ++link) {
    if (sends(part.links[link])) edges_[part.links[link].edge].rates = std::move(answers[link]);
  }
}

}  // namespace infimum::graph
