#include "decompose/cells.hpp"

#include <functional>
#include <numeric>

#include "bound/graph/model.hpp"
#include "core/thread_pool.hpp"

namespace infimum::graph {
namespace {

constexpr std::size_t kBatch = 512;  // cells between looks at the clock
constexpr std::size_t kNone = std::numeric_limits<std::size_t>::max();

bool due(std::size_t cell, Monitor& monitor) { return cell % kBatch == 0 && monitor.stopped(); }

}  // namespace

CellSearch::CellSearch(const std::vector<Formula>& formulas, const std::vector<std::vector<int>>& axes,
                       const std::vector<int>& parents, const Box& box, int threads)
    : edges_(formulas.size()), box_(box), threads_(threads) {
  box.validate(box.dimension());
  const int count = static_cast<int>(formulas.size());
  for (int k = 0; k < count; ++k) {
    const bool fits = formulas[k].dimension() == std::ssize(axes.at(k)) && axes[k].size() <= kMaxAxes &&
                      (k + 1 == count || (parents.at(k) > k && parents[k] < count));
    if (!fits) throw InputError("the parts of the formula do not form a tree");
    Part& part = parts_.emplace_back(Part{formulas[k], axes[k]});
    part.cells.resize(1);
    for (const int l : part.axes) part.sides.push_back({{box.lower.at(l), box.upper.at(l)}});
    if (std::ranges::any_of(part.formula.nodes(), is_jump)) sweeps_ = 0;
  }
  if (parts_.empty()) throw InputError("the formula has no parts");
  // A part's children come before it, so the link to its parent is its last.
  for (int k = 0; k + 1 < count; ++k) {
    Link up{k, 0, {}};
    Link down{k, 1, {}};
    const auto& others = axes[parents[k]];
    for (int i = 0; i < std::ssize(axes[k]); ++i) {
      const auto match = std::ranges::find(others, axes[k][i]);
      if (match == others.end()) continue;
      up.positions.push_back(i);
      down.positions.push_back(static_cast<int>(match - others.begin()));
    }
    edges_[k].axes = static_cast<int>(up.positions.size());
    parts_[k].links.push_back(up);
    parts_[parents[k]].links.push_back(down);
  }
  for (Part& part : parts_) part.shared.assign(part.links.size(), 0);
}

void CellSearch::halve(Part& part, Monitor& monitor) {
  const std::size_t n = part.axes.size();
  std::vector<Side> sides;
  std::vector<std::size_t> shared;
  sides.reserve(part.sides.size() << n);
  shared.reserve(part.shared.size() << n);
  for (std::size_t cell = 0; cell < part.cells.size() && !due(cell, monitor); ++cell) {
    unsigned whole = 0;  // the axes that cannot be cut
    for (std::size_t i = 0; i < n; ++i) {
      const Interval range = part.sides[cell * n + i].range;
      if (centre(range) == range.lower || centre(range) == range.upper) whole |= 1U << i;
    }
    for (unsigned halves = 0; halves < 1U << n; ++halves) {
      if ((halves & whole) != 0) continue;
      for (std::size_t i = 0; i < n; ++i) {
        Interval range = part.sides[cell * n + i].range;
        if ((whole >> i & 1U) == 0) ((halves >> i & 1U) != 0 ? range.lower : range.upper) = centre(range);
        sides.push_back({range});
      }
      for (std::size_t link = 0; link < part.links.size(); ++link) {
        std::size_t index = part.shared[cell * part.links.size() + link];
        for (const int i : part.links[link].positions)
          index = 2 * index + (halves >> static_cast<unsigned>(i) & 1U);
        shared.push_back(index);
      }
    }
  }
  part.cells.assign(sides.size() / n, {});
  part.sides = std::move(sides);
  part.shared = std::move(shared);
}

void CellSearch::move_cell(Part& part, std::size_t from, std::size_t to) {
  const std::size_t n = part.axes.size();
  const std::size_t links = part.links.size();
  part.cells[to] = part.cells[from];
  for (std::size_t i = 0; i < n; ++i) part.sides[to * n + i] = part.sides[from * n + i];
  for (std::size_t i = 0; i < links; ++i) part.shared[to * links + i] = part.shared[from * links + i];
}

void CellSearch::keep_first(Part& part, std::size_t count) {
  part.cells.resize(count);
  part.sides.resize(count * part.axes.size());
  part.shared.resize(count * part.links.size());
}

void CellSearch::model(Part& part, std::size_t begin, std::size_t end) {
  const std::size_t n = part.axes.size();
  const Tape tape = part.formula.nodes();
  const Sparsity sparsity(tape);
  Model model(tape, static_cast<int>(n), sparsity, false);
  std::vector<double> middle(n);
  Box box{middle, middle};
  Intervals values;
  Intervals at_centre;
  Rates rates;
  for (std::size_t index = begin; index < end; ++index) {
    Side* sides = &part.sides[index * n];
    for (std::size_t i = 0; i < n; ++i) {
      box.lower[i] = sides[i].range.lower;
      box.upper[i] = sides[i].range.upper;
      middle[i] = centre(sides[i].range);
      sides[i].below = add_down(box.lower[i], -middle[i]);
      sides[i].above = add_up(box.upper[i], -middle[i]);
    }
    Cell& cell = part.cells[index];
    cell.least = evaluate(tape, box.lower.data(), box.upper.data(), values).lower;
    cell.base = cell.least;
    evaluate(tape, middle.data(), middle.data(), at_centre);
    find_rates(tape, values, rates);
    if (!model.build(box, values, rates, middle, at_centre)) continue;
    // Gershgorin's bound makes the quadratic separable.
    const Quadratic& q = model.quadratic();
    double lower = cell.base = q.base;
    for (int i = 0; i < q.size; ++i) {
      double coupling = 0;
      for (int j = 0; j < q.size; ++j) {
        if (j != i) coupling = add_up(coupling, mul_up(std::abs(q(i, j)), q.widths[j]));
      }
      Side& side = sides[model.free_axes()[i]];
      side.slope = q.gradient[i];
      side.curvature = add_down(q(i, i), -div_up(coupling, q.widths[i]));
      lower = add_down(lower, parabola_minimum(side.slope, side.curvature, side.below, side.above));
    }
    cell.least = std::max(cell.least, lower);
  }
}

// Adds the message that comes in over a link, or takes it out again. False if that rules the cell out.
bool CellSearch::include(const Part& part, std::size_t cell, std::size_t link, double sign,
                         Total& total) const {
  const Link& over = part.links[link];
  const Message& message = edges_[over.edge].messages[1 - over.outgoing];
  const std::size_t shared = part.shared[cell * part.links.size() + link];
  if (message.lowest[shared] == kNone) return false;
  total.constant = total.constant + exactly(sign * message.constants[shared]);
  total.offset = total.offset + exactly(sign * message.offsets[shared]);
  const double* slope = message.slopes.data() + shared * over.positions.size();
  for (const int i : over.positions) total.slopes[i] = total.slopes[i] + exactly(sign * *slope++);
  return true;
}

bool CellSearch::gather(const Part& part, std::size_t cell, bool from_parent, Total& total) const {
  total.constant = exactly(part.cells[cell].least);
  total.offset = exactly(part.cells[cell].base);
  for (std::size_t i = 0; i < part.axes.size(); ++i)
    total.slopes[i] = part.sides[cell * part.axes.size() + i].slope;
  for (std::size_t link = 0; link < part.links.size(); ++link) {
    if ((from_parent || part.links[link].outgoing == 1) && !include(part, cell, link, 1, total)) return false;
  }
  return true;
}

// A lower bound on the total, less slopes . (x - centre) along the link's axes if there is one.
double CellSearch::least(const Part& part, std::size_t cell, const Total& total, const Link* link,
                         const double* slopes) {
  const Side* sides = &part.sides[cell * part.axes.size()];
  auto net = total.slopes;
  double flat = total.constant.lower;
  for (std::size_t j = 0; link != nullptr && j < link->positions.size(); ++j) {
    const int i = link->positions[j];
    net[i] = net[i] - exactly(slopes[j]);
    flat = add_down(flat, -mul_up(slopes[j], slopes[j] > 0 ? sides[i].above : sides[i].below));
  }
  double curved = total.offset.lower;
  for (std::size_t i = 0; i < part.axes.size(); ++i) {
    curved = add_down(curved, parabola_minimum(net[i], sides[i].curvature, sides[i].below, sides[i].above));
  }
  return std::max(flat, curved);
}

// totals(cell, total) gives what lies behind the link, or false for a cell that is ruled out.
template <class Totals>
void CellSearch::send(const Part& part, std::size_t link, const Totals& totals, Monitor& monitor) {
  const Link& over = part.links[link];
  Edge& edge = edges_[over.edge];
  Message& message = edge.messages[over.outgoing];
  const std::size_t width = over.positions.size();
  message.constants.assign(edge.cells, kInfinity);
  message.offsets.assign(edge.cells, kInfinity);
  message.slopes.assign(edge.cells * width, 0.0);
  message.lowest.assign(edge.cells, kNone);
  Total total{};
  for (const bool affine : {false, true}) {
    for (std::size_t cell = 0; cell < part.cells.size() && !due(cell, monitor); ++cell) {
      if (!totals(cell, total)) continue;
      const std::size_t shared = part.shared[cell * part.links.size() + link];
      double* slopes = message.slopes.data() + shared * width;
      if (!affine && total.constant.lower >= message.constants[shared]) continue;
      const double lower = least(part, cell, total, affine ? &over : nullptr, slopes);
      if (!std::isfinite(lower)) monitor.stop(Status::precision_limit);
      if (affine) {
        message.offsets[shared] = std::min(message.offsets[shared], lower);
      } else if (lower < message.constants[shared]) {
        // The message follows the slope of the lowest cell.
        message.constants[shared] = lower;
        message.lowest[shared] = cell;
        for (const int i : over.positions)
          *slopes++ = is_finite(total.slopes[i]) ? centre(total.slopes[i]) : 0;
      }
    }
  }
  auto& rows = rows_[rows_.size() - 2 * (parts_.size() - over.edge) + over.outgoing];
  for (std::size_t shared = 0; shared < edge.cells; ++shared) {
    const std::size_t cell = message.lowest[shared];
    if (cell == kNone) continue;
    for (const int i : over.positions) rows.push_back(part.sides[cell * part.axes.size() + i].range.lower);
    for (std::size_t j = 0; j < width; ++j) rows.push_back(message.slopes[shared * width + j]);
  }
}

// Calls work(part, begin, end) for all cells, in parallel.
template <class Work>
void CellSearch::in_batches(Monitor& monitor, const Work& work) {
  std::vector<std::pair<Part*, std::size_t>> batches;
  for (Part& part : parts_) {
    for (std::size_t begin = 0; begin < part.cells.size(); begin += kBatch)
      batches.emplace_back(&part, begin);
  }
  ThreadPool(cells() > 4 * kBatch ? threads_ : 1).run(batches.size(), [&](std::size_t index, int /*worker*/) {
    const auto [part, begin] = batches[index];
    if (!monitor.stopped()) work(*part, begin, std::min(begin + kBatch, part->cells.size()));
  });
}

void CellSearch::bound(Monitor& monitor) {
  if (!rows_.empty()) {
    for (Part& part : parts_) halve(part, monitor);
    for (Edge& edge : edges_) edge.cells <<= static_cast<unsigned>(edge.axes);
  }
  rows_.resize(rows_.size() + 2 * parts_.size());
  if (sweeps_ > 0) in_batches(monitor, std::bind_front(&CellSearch::enclose_rates, this));
  for (int sweep = 0; sweep < sweeps_; ++sweep) {
    for (std::size_t k = 0; k + 1 < parts_.size() && !monitor.stopped(); ++k) sift(parts_[k], false);
    for (std::size_t k = parts_.size(); k-- > 0 && !monitor.stopped();) sift(parts_[k], true);
  }
  in_batches(monitor, model);
  for (std::size_t k = 0; k + 1 < parts_.size() && !monitor.stopped(); ++k) {
    const Part& part = parts_[k];
    const auto below = [&](std::size_t cell, Total& total) { return gather(part, cell, false, total); };
    send(part, part.links.size() - 1, below, monitor);
  }
  if (monitor.stopped()) return;
  const Part& root = parts_.back();
  Total total{};
  lower_bound_ = kInfinity;
  for (std::size_t cell = 0; cell < root.cells.size(); ++cell) {
    const double lower =
        gather(root, cell, false, total) ? least(root, cell, total, nullptr, nullptr) : kInfinity;
    if (lower >= lower_bound_) continue;
    lower_bound_ = lower;
    lowest_ = cell;
  }
  if (!std::isfinite(lower_bound_)) monitor.stop(Status::precision_limit);
}

std::vector<double> CellSearch::point() const {
  std::vector<double> x = box_.lower;
  if (!std::isfinite(lower_bound_)) return x;
  std::vector<std::size_t> chosen(parts_.size(), lowest_);
  for (std::size_t k = parts_.size(); k-- > 0;) {
    const Part& part = parts_[k];
    for (std::size_t i = 0; i < part.axes.size(); ++i) {
      x[part.axes[i]] = centre(part.sides.at(chosen[k] * part.axes.size() + i).range);
    }
    for (std::size_t link = 0; link < part.links.size(); ++link) {
      const int edge = part.links[link].edge;
      if (part.links[link].outgoing == 0) continue;
      chosen[edge] = edges_[edge].messages[0].lowest.at(part.shared.at(chosen[k] * part.links.size() + link));
    }
  }
  return x;
}

void CellSearch::prune(double level, Monitor& monitor) {
  std::vector<Total> totals;
  for (std::size_t k = parts_.size(); k-- > 0 && !monitor.stopped();) {
    Part& part = parts_[k];
    totals.clear();
    Total total{};
    for (std::size_t cell = 0; cell < part.cells.size() && !due(cell, monitor); ++cell) {
      if (!gather(part, cell, true, total) || least(part, cell, total, nullptr, nullptr) > level) continue;
      move_cell(part, cell, totals.size());
      totals.push_back(total);
    }
    keep_first(part, totals.size());
    for (std::size_t link = 0; link < part.links.size(); ++link) {
      const auto elsewhere = [&](std::size_t cell, Total& rest) {
        rest = totals[cell];
        return include(part, cell, link, -1, rest);
      };
      if (part.links[link].outgoing == 1) send(part, link, elsewhere, monitor);
    }
  }
  if (!monitor.stopped()) renumber();
}

// Keeps only the shared cells that a parent still has. Its child has lost all others.
void CellSearch::renumber() {
  std::vector<std::vector<std::size_t>> numbers(edges_.size());
  for (std::size_t k = 0; k + 1 < edges_.size(); ++k) {
    edges_[k].cells = 0;
    for (const std::size_t cell : edges_[k].messages[1].lowest) {
      numbers[k].push_back(cell == kNone ? kNone : edges_[k].cells++);
    }
  }
  for (Part& part : parts_) {
    for (std::size_t at = 0; at < part.shared.size(); ++at) {
      part.shared[at] = numbers[part.links[at % part.links.size()].edge][part.shared[at]];
    }
  }
}

Box CellSearch::hull() const {
  Box hull = box_;
  for (const Part& part : parts_) {
    for (std::size_t i = 0; i < part.axes.size(); ++i) {
      Interval range{kInfinity, -kInfinity};
      for (std::size_t at = i; at < part.sides.size(); at += part.axes.size()) {
        range = {std::min(range.lower, part.sides[at].range.lower),
                 std::max(range.upper, part.sides[at].range.upper)};
      }
      const int l = part.axes[i];
      hull.lower[l] = std::max(hull.lower[l], range.lower);
      hull.upper[l] = std::min(hull.upper[l], range.upper);
    }
  }
  return hull;
}

double CellSearch::next_bytes() const {
  double bytes = 0;
  for (const Part& part : parts_) {
    const std::size_t each = sizeof(Cell) + part.axes.size() * sizeof(Side) + part.links.size() * 8 + 64;
    bytes += static_cast<double>((part.cells.size() << part.axes.size()) * each);
  }
  for (const auto& rows : rows_) bytes += static_cast<double>(rows.size() * sizeof(double));
  return bytes;
}

std::uint64_t CellSearch::next_work() const {
  constexpr std::uint64_t kWorkPerNode = 120;
  constexpr std::uint64_t kWorkPerSide = 200;
  std::uint64_t work = 0;
  for (const Part& part : parts_) {
    work += (part.cells.size() << part.axes.size()) *
            (kWorkPerNode * part.formula.nodes().size() + kWorkPerSide * part.axes.size());
  }
  return work;
}

std::size_t CellSearch::cells() const {
  return std::accumulate(parts_.begin(), parts_.end(), std::size_t{0},
                         [](std::size_t sum, const Part& part) { return sum + part.cells.size(); });
}

std::vector<int> CellSearch::counts() const {
  std::vector<int> counts;
  for (std::size_t at = 0; at < rows_.size(); ++at) {
    const std::size_t width = std::max(2 * edges_[at / 2 % edges_.size()].axes, 1);
    counts.push_back(static_cast<int>(rows_[at].size() / width));
  }
  return counts;
}

std::vector<double> CellSearch::numbers() const {
  std::vector<double> numbers;
  for (const auto& rows : rows_) numbers.insert(numbers.end(), rows.begin(), rows.end());
  return numbers;
}

}  // namespace infimum::graph
