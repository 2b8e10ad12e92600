#include "squares/model.hpp"

namespace checker::squares {
namespace {

constexpr size_t kMostParameters = 64;
constexpr size_t kZero = 0, kOne = 1;  // the first two steps

size_t append(Tape& tape, Op op, size_t a, size_t b, Interval number = 0) {
  tape.push_back({op, a, b, number});
  return tape.size() - 1;
}

// The residuals r with formula = offset + sum r^2, found under its sums and constant factors.
std::vector<size_t> find_residuals(Tape& tape, size_t dimension, Interval& offset) {
  const Graph graph(tape, dimension, {});
  Values values;
  graph.evaluate(Sides(dimension, kLine), values);
  std::vector<size_t> residuals;
  std::vector<std::pair<size_t, Interval>> pending{{tape.size() - 1, 1}};
  for (size_t visits = 0; !pending.empty(); ++visits) {
    require(visits < 64 * values.size(), "the squares are too many");
    const auto [k, weight] = pending.back();
    pending.pop_back();
    const Entry e = tape[k];
    if (!graph.varies(k)) {
      offset += weight * values[k];
    } else if (e.op == Op::kAdd) {
      pending.insert(pending.end(), {{e.b, weight}, {e.a, weight}});
    } else if (e.op == Op::kMul && !graph.varies(e.a)) {
      pending.emplace_back(e.b, weight * values[e.a]);
    } else if ((e.op == Op::kMul || e.op == Op::kDiv) && !graph.varies(e.b)) {
      pending.emplace_back(e.a, e.op == Op::kMul ? weight * values[e.b] : weight / values[e.b]);
    } else {
      require(e.op == Op::kPowi && e.number == 2 && weight.lo >= 0, "the objective is not a sum of squares");
      residuals.push_back(
          weight == 1 ? e.a : append(tape, Op::kMul, e.a, append(tape, Op::kPi, 0, 0, sqrt(weight))));
    }
  }
  return residuals;
}

// For each entry: 0 if it has no parameter, 1 if it is affine in them, and else 2.
std::vector<int> degrees_of(const Tape& tape, size_t parameters) {
  std::vector<int> degrees;
  for (const Entry& e : tape) {
    const int a = e.is_leaf() ? static_cast<int>(e.op == Op::kVar && e.a < parameters) : degrees[e.a];
    const int b = e.is_leaf() ? 0 : degrees[e.b];
    const int degree = e.is_leaf() || e.op == Op::kAdd ? std::max(a, b)
                       : e.op == Op::kMul              ? a + b
                       : e.op == Op::kDiv              ? a + 2 * b
                                                       : 2 * (a + b);
    degrees.push_back(std::min(degree, 2));
  }
  return degrees;
}

// A power has no value for a negative base. But in a row where its exponent is a whole number of the table,
// it has, and the model would miss those points.
void refuse_whole_powers(const Tape& tape, const std::vector<int>& degrees, Sides box,
                         std::span<const double> table, size_t rows) {
  Tape powers;
  for (const Entry& e : tape) {
    if (e.op == Op::kPow && degrees[e.b] == 0) powers.push_back(e);
  }
  if (powers.empty() || table.empty()) return;
  const size_t parameters = box.size(), columns = table.size() / rows;
  const Graph graph(tape, parameters + columns, {});
  box.resize(parameters + columns);
  Values values;
  for (size_t row = 0; row < rows; ++row) {
    for (size_t c = 0; c < columns; ++c) box[parameters + c] = table[row * columns + c];
    graph.evaluate(box, values);
    for (const Entry& e : powers)
      require(values[e.a].lo >= 0 || whole_below(values[e.b].hi) < values[e.b].lo,
              "a base that may be negative has a whole exponent in some row");
  }
}

// n and Q with r = n / Q, if r = alpha + beta P / Q for data alpha and beta and an affine Q. Else r and
// `one`.
std::pair<size_t, size_t> clear_denominator(Tape& tape, const std::vector<int>& degrees, size_t r,
                                            size_t one) {
  std::vector<Entry> path;  // each with its data second
  Entry e = tape[r];
  for (; e.op >= Op::kAdd && e.op <= Op::kDiv; e = tape[e.a]) {
    if (e.op != Op::kDiv && degrees[e.a] == 0) std::swap(e.a, e.b);
    if (degrees[e.b] != 0) break;
    path.push_back(e);
  }
  if (e.op != Op::kDiv || degrees[e.b] != 1) return {r, one};
  size_t n = e.a;
  for (; !path.empty(); path.pop_back()) {
    const Entry step = path.back();
    n = append(tape, step.op, n, step.op == Op::kAdd ? append(tape, Op::kMul, step.b, e.b) : step.b);
  }
  return {n, e.b};
}

size_t whole_power(Tape& steps, size_t a, int64_t n) {
  if (n == 0 || n == 1) return n == 0 ? kOne : a;
  const size_t part = whole_power(steps, a, n < 0 ? -n : n / 2);
  const size_t power = append(steps, Op::kPowi, part, part, n < 0 ? -1 : 2);
  return n > 0 && n % 2 == 1 ? append(steps, Op::kMul, power, a) : power;
}

size_t emit(Tape& steps, const Entry& e, size_t a, size_t b) {
  if (e.op == Op::kDiv) return emit(steps, {Op::kMul, 0, 0, 0}, a, whole_power(steps, b, -1));
  if (e.op == Op::kPowi) return whole_power(steps, a, static_cast<int64_t>(e.number.lo));
  if (e.op == Op::kPow) {
    const size_t product = append(steps, Op::kMul, b, append(steps, Op::kLog, a, a, 1));
    return append(steps, Op::kExp, product, product);
  }
  if (e.op == Op::kMul && std::min(a, b) <= kOne) return std::min(a, b) == kZero ? kZero : std::max(a, b);
  if (e.op == Op::kAdd && std::min(a, b) == kZero) return std::max(a, b);
  return append(steps, e.op, a, b);
}

// For each entry, the steps of its phi_0, ..., phi_J. Only phi_0 if it has no linear parameter, and none if
// it is not affine in them.
std::vector<std::vector<size_t>> separate(const Tape& tape, const std::vector<size_t>& linear, Tape& steps) {
  std::vector<std::vector<size_t>> all;
  for (Entry e : tape) {
    std::vector<size_t> terms;
    const auto place = std::ranges::find(linear, e.a);
    if (e.op == Op::kVar && place != linear.end()) {
      terms.assign(linear.size() + 1, kZero);
      terms[1 + (place - linear.begin())] = kOne;
    } else if (e.is_leaf()) {
      terms = {append(steps, e.op, e.a, 0, e.number)};
    } else if (!all[e.a].empty() && !all[e.b].empty()) {
      if (e.op <= Op::kMul && all[e.a].size() < all[e.b].size()) std::swap(e.a, e.b);
      const std::vector<size_t>&a = all[e.a], &b = all[e.b];
      const bool scales = (e.op == Op::kMul || e.op == Op::kDiv) && b.size() == 1;
      if (e.op == Op::kAdd || scales || a.size() + b.size() == 2) {
        const size_t factor = e.op == Op::kDiv ? whole_power(steps, b[0], -1) : b[0];
        if (scales) e.op = Op::kMul;
        for (size_t j = 0; j < a.size(); ++j)
          terms.push_back(emit(steps, e, a[j], scales ? factor : j < b.size() ? b[j] : kZero));
      }
    }
    all.push_back(std::move(terms));
  }
  return all;
}

}  // namespace

Interval range_of(const Entry& step, Interval a, Interval b) {
  switch (step.op) {
    case Op::kAdd: return a + b;
    case Op::kMul: return a * b;
    case Op::kPowi: return step.number == 2 ? square(a) : a == 0 ? kEmpty : 1 / a;
    case Op::kMin: return {std::min(a.lo, b.lo), std::min(a.hi, b.hi)};
    case Op::kMax: return {std::max(a.lo, b.lo), std::max(a.hi, b.hi)};
    case Op::kAbs: return abs(a);
    default: break;
  }
  const Function f{step.op, 0};
  a = meet(a, f.domain());
  const bool at_pole =
      (step.op == Op::kLog && a.hi == 0 && step.number != 1) || (step.op == Op::kLog1p && a.hi == -1);
  return a.empty() || at_pole ? kEmpty : f.value(a);
}

Model::Model(Tape formula, const Sides& box, std::span<const int64_t> linear_axes,
             std::span<const double> table, size_t row_count)
    : rows(row_count), steps{{Op::kPi, 0, 0, 0}, {Op::kPi, 0, 0, 1}} {
  const size_t parameters = box.size();
  require(parameters <= kMostParameters && rows > 0, "a fit needs a row, and has at most 64 parameters");
  for (size_t l = 0; l < parameters; ++l)
    (std::ranges::count(linear_axes, static_cast<int64_t>(l)) > 0 ? linear : others).push_back(l);
  require(linear.size() == linear_axes.size(), "the linear parameters are not distinct parameters");
  const std::vector<size_t> residuals = find_residuals(formula, parameters + table.size() / rows, offset);
  const std::vector<int> degrees = degrees_of(formula, parameters);
  refuse_whole_powers(formula, degrees, box, table, rows);
  const size_t one = append(formula, Op::kPi, 0, 0, 1);
  std::vector<std::pair<size_t, size_t>> quotients;
  quotients.reserve(residuals.size());
  for (const size_t r : residuals) quotients.push_back(clear_denominator(formula, degrees, r, one));
  const auto parts = separate(formula, linear, steps);
  for (const auto& [n, q] : quotients) {
    require(!parts[n].empty() && parts[q].size() == 1, "a residual is not affine in the linear parameters");
    for (size_t j = 0; j <= linear.size(); ++j) terms.push_back(j < parts[n].size() ? parts[n][j] : kZero);
    terms.push_back(q == one ? kOne : whole_power(steps, parts[q][0], 2));
  }
  for (const Entry& e : steps) {
    const auto place = static_cast<size_t>(std::ranges::find(others, e.a) - others.begin());
    const bool is_parameter = e.op == Op::kVar && e.a < parameters;
    uses.push_back(is_parameter ? uint64_t{1} << place : e.is_leaf() ? 0 : uses[e.a] | uses[e.b]);
    tabular.push_back(static_cast<uint8_t>(e.is_leaf() ? e.op == Op::kVar && !is_parameter
                                                       : tabular[e.a] + tabular[e.b] > 0));
  }
  tabulate(parameters, table);
}

void Model::tabulate(size_t parameters, std::span<const double> table) {
  std::vector<uint8_t> needs(steps.size());  // 1 for its value, and 2 for its form too
  for (const size_t k : terms) needs[k] = 2;
  for (size_t k = steps.size(); k-- > 0;) {
    if (needs[k] == 0 || steps[k].is_leaf()) continue;
    for (const size_t operand : {steps[k].a, steps[k].b})
      needs[operand] = std::max<uint8_t>(needs[operand], uses[k] != 0 ? 2 : 1);
  }
  Values values(steps.size());
  for (size_t row = 0; row < rows && !nowhere_defined; ++row) {
    for (size_t k = 0; k < steps.size() && !nowhere_defined; ++k) {
      const Entry& e = steps[k];
      if (row == 0 && needs[k] == 2) (uses[k] != 0 ? active : inputs).push_back(k);
      if (needs[k] == 0 || uses[k] != 0) continue;
      values[k] = e.op == Op::kVar  ? table[row * (table.size() / rows) + e.a - parameters]
                  : e.op == Op::kPi ? e.number
                                    : range_of(e, values[e.a], values[e.b]);
      nowhere_defined = values[k].empty();
      if (needs[k] == 2) data.push_back(values[k]);
    }
  }
}

}  // namespace checker::squares
