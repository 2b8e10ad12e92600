#include "lifted/lift.hpp"

#include "lifted/builder.hpp"

namespace infimum::lifted {
namespace {

constexpr int kMaxWeightBits = 4096;

// The forms of a graph's nodes. A linear node gets one only if it is a root or feeds a nonlinear one, so
// a long sum is collected once.
class Reader {
 public:
  Reader(const ProblemGraph& problem, Builder& builder)
      : problem_(problem), builder_(builder), forms_(problem.nodes.size()) {}

  bool read_all(Monitor& monitor) {
    for (std::size_t k = 0; k < forms_.size(); ++k) {
      if (k % 4096 == 4095 && monitor.stopped()) return false;
      forms_[k] = read(problem_.nodes[k]);
    }
    return true;
  }

  const Form& form(int root) {
    std::optional<Form>& known = forms_[root];
    return known ? *known : known.emplace(collect(root));
  }

 private:
  // A constant by which a node can be scaled as it stands.
  const Rational* weight(int position) const {
    const std::optional<Form>& form = forms_[position];
    const bool usable = form && form->is_constant() && form->constant.sign() != 0;
    return usable && form->constant.bits() <= kMaxWeightBits ? &form->constant : nullptr;
  }

  std::optional<Form> read(const graph::Node& node) {
    const bool constant =
        !graph::is_leaf(node) && weight(node.left) != nullptr && weight(node.right) != nullptr;
    switch (node.operation) {
      case Operation::constant:
        return node.integer == ProblemGraph::kPiConstant ? builder_.pi()
                                                         : Form{problem_.constants[node.integer]};
      case Operation::variable:
        return builder_.form(node.integer);
      case Operation::add:
        return constant ? std::optional(form(node.left) + form(node.right)) : std::nullopt;
      case Operation::negate:
        return constant ? std::optional(-1 * form(node.left)) : std::nullopt;
      case Operation::multiply:
        if (!constant && (weight(node.left) != nullptr || weight(node.right) != nullptr)) return std::nullopt;
        return builder_.product(form(node.left), form(node.right));
      case Operation::divide:
        if (!constant && weight(node.right) != nullptr) return std::nullopt;
        return builder_.quotient(form(node.left), form(node.right));
      case Operation::integer_power:
        return builder_.integer_power(form(node.left), node.integer);
      case Operation::power:
        return builder_.power(form(node.left), form(node.right));
      default:
        return builder_.apply(node.operation, form(node.left), form(node.right));
    }
  }

  // Passes weights down from the root. Users come after their operands, so the last node's weight is whole.
  Form collect(int root) const {
    Form result;
    std::map<int, Rational> pending{{root, 1}};
    while (!pending.empty()) {
      const auto last = pending.extract(std::prev(pending.end()));
      const graph::Node& node = problem_.nodes[last.key()];
      const Rational& share = last.mapped();
      if (const std::optional<Form>& known = forms_[last.key()]) {
        result.add(*known, share);
      } else if (node.operation == Operation::add) {
        pending[node.left] += share;
        pending[node.right] += share;
      } else if (node.operation == Operation::negate) {
        pending[node.left] -= share;
      } else if (const Rational* right = weight(node.right)) {
        pending[node.left] += node.operation == Operation::divide ? share / *right : share * *right;
      } else {
        pending[node.right] += share * *weight(node.left);
      }
    }
    return result;
  }

  const ProblemGraph& problem_;
  Builder& builder_;
  std::vector<std::optional<Form>> forms_;
};

// Turns lower <= form <= upper into bounds on a column.
void add_row(Builder& builder, Form form, double lower, double upper, std::map<int, Row>& rows) {
  const Rational shift = form.is_constant() ? 0 : std::exchange(form.constant, 0);
  const auto [factor, column] = builder.multiple(form);
  Row& row = rows.try_emplace(column, Row{column, {}, {}}).first->second;
  for (const auto& [end, is_lower] : {std::pair{lower, true}, std::pair{upper, false}}) {
    if (std::isinf(end)) continue;
    const Rational bound = (Rational::of(end) - shift) / factor;
    if (is_lower == (factor.sign() > 0)) {
      row.lower = std::max(row.lower.value_or(bound), bound);
    } else {
      row.upper = std::min(row.upper.value_or(bound), bound);
    }
  }
}

}  // namespace

Program lift(const ProblemGraph& problem) {
  Monitor patient;
  return lift(problem, patient).value_or(Program{});
}

std::optional<Program> lift(const ProblemGraph& problem, Monitor& monitor) {
  Program program;
  program.dimension = problem.bounds.dimension();
  program.bounds = problem.bounds;
  for (int axis = 0; axis < program.dimension; ++axis) {
    program.columns.push_back(
        {{.operation = Operation::variable, .integer = axis}, {}, {}, problem.integers[axis]});
  }
  Builder builder(program);
  Reader reader(problem, builder);
  if (!reader.read_all(monitor)) return std::nullopt;
  program.objective = builder.column(reader.form(problem.objective));
  std::map<int, Row> rows;
  for (const ProblemGraph::Row& row : problem.rows)
    add_row(builder, reader.form(row.root), row.lower, row.upper, rows);

  // An operation that has cancelled still restricts the domain.
  std::vector<bool> kept;
  kept.reserve(program.columns.size());
  for (const Column& column : program.columns) {
    kept.push_back(graph::definedness(column, kWholeLine, kWholeLine) != graph::Defined::everywhere);
  }
  kept[program.objective] = true;
  for (const auto& [column, row] : rows) kept[column] = true;
  const std::vector<int> moved = prune(program, program.dimension, std::move(kept));
  program.essential = program.size();
  program.objective = moved[program.objective];

  program.start = problem.bounds;
  program.start.lower.resize(program.size(), -kInfinity);
  program.start.upper.resize(program.size(), kInfinity);
  for (int k = program.dimension; k < program.size(); ++k) {
    if (!program.columns[k].is_constant()) continue;
    program.start.lower[k] = program.columns[k].offset.range.lower;
    program.start.upper[k] = program.columns[k].offset.range.upper;
  }
  for (auto& [column, row] : rows) {
    row.column = moved[column];
    double& lower = program.start.lower[row.column];
    double& upper = program.start.upper[row.column];
    if (row.lower) lower = std::max(lower, row.lower->enclosure().lower);
    if (row.upper) upper = std::min(upper, row.upper->enclosure().upper);
    program.rows.push_back(std::move(row));
  }
  return program;
}

}  // namespace infimum::lifted
