#include "fit/recognize.hpp"

#include <optional>

#include "infimum/least_squares.hpp"

namespace infimum::fitting {
namespace {

// Rows that share much are better left in their one graph.
constexpr std::size_t kMaxGrowth = 16;

struct Square {
  int root;
  Interval weight;
};

// The squares under the last node's sums and constant factors. Constant terms go to `offset`.
std::optional<std::vector<Square>> squares_of(graph::Tape tape, Interval& offset) {
  std::vector<Square> squares;
  std::vector<Square> pending{{static_cast<int>(tape.size()) - 1, {1, 1}}};
  for (std::size_t visits = 0; !pending.empty(); ++visits) {
    const auto [k, weight] = pending.back();
    pending.pop_back();
    const Node& node = tape[k];
    const Node& a = tape[node.left];
    const Node& b = tape[node.right];
    const bool product = node.operation == Operation::multiply;
    if (visits > kMaxGrowth * tape.size() || !graph::is_finite(weight)) return std::nullopt;
    if (node.operation == Operation::constant) {
      offset = offset + weight * node.range;
    } else if (node.operation == Operation::add) {
      pending.insert(pending.end(), {{node.right, weight}, {node.left, weight}});
    } else if (node.operation == Operation::negate) {
      pending.push_back({node.left, -weight});
    } else if (product && a.operation == Operation::constant) {
      pending.push_back({node.right, weight * a.range});
    } else if ((product || node.operation == Operation::divide) && b.operation == Operation::constant) {
      pending.push_back({node.left, product ? weight * b.range : weight / b.range});
    } else if (node.operation == Operation::integer_power && node.integer == 2 && weight.lower >= 0) {
      squares.push_back({node.left, weight});
    } else {
      return std::nullopt;
    }
  }
  return graph::is_finite(offset) ? std::optional(std::move(squares)) : std::nullopt;
}

// A residual's operations in the order of a walk from its root, so that rows of one shape give equal lists.
// Each use of a constant has its own node, since equal numbers in a row are mostly chance.
std::vector<Node> walk_row(graph::Tape tape, int root, std::vector<int>& moved) {
  std::vector<Node> row;
  std::vector<int> visited;
  const auto place = [&](int k) {
    if (tape[k].operation != Operation::constant) return moved[k];
    row.push_back({.value = tape[k].value, .range = tape[k].range});
    return static_cast<int>(row.size()) - 1;
  };
  for (std::vector<std::pair<int, bool>> stack{{root, false}}; !stack.empty();) {
    const auto [k, ready] = stack.back();
    stack.pop_back();
    Node node = tape[k];
    if (moved[k] >= 0 || node.operation == Operation::constant) continue;
    if (!graph::is_leaf(node)) {
      if (!ready) {
        stack.insert(stack.end(), {{k, true}, {node.right, false}, {node.left, false}});
        continue;
      }
      node.left = place(node.left);
      node.right = graph::is_binary(node) ? place(node.right) : node.left;
    }
    moved[k] = static_cast<int>(row.size());
    row.push_back(node);
    visited.push_back(k);
  }
  place(root);
  for (const int k : visited) moved[k] = -1;
  return row;
}

struct Pattern {
  std::vector<Node> nodes;
  std::vector<Column> columns;  // one for each node, of which only the constants' are filled
  std::size_t rows = 0;
};

Sheet sheet_of(Pattern pattern) {
  Sheet sheet(pattern.rows);
  std::vector<int> moved;
  for (const Node& node : pattern.nodes) {
    if (node.operation == Operation::constant) {
      moved.push_back(sheet.column(std::move(pattern.columns[moved.size()])));
    } else if (node.operation == Operation::variable) {
      moved.push_back(sheet.parameter(node.integer));
    } else {
      moved.push_back(sheet.add(node.operation, moved[node.left], moved[node.right], node.integer));
    }
  }
  sheet.residual = moved.back();
  return sheet;
}

}  // namespace

std::unique_ptr<const Model> recognize(const Formula& formula) {
  const int d = formula.dimension();
  if (d < 1 || d > LeastSquares::kMaxParameters) return nullptr;
  const graph::Tape tape = formula.nodes();
  Interval offset{};
  const std::optional<std::vector<Square>> squares = squares_of(tape, offset);
  if (!squares || std::ssize(*squares) <= d) return nullptr;

  std::map<std::vector<int>, Pattern> patterns;
  std::vector<int> moved(tape.size(), -1);
  std::size_t size = 0;
  for (const auto& [root, weight] : *squares) {
    std::vector<Node> row = walk_row(tape, root, moved);
    if (weight.lower != 1 || weight.upper != 1) {
      const int last = static_cast<int>(row.size()) - 1;
      row.push_back({.value = std::sqrt(graph::centre(weight)), .range = sqrt(weight)});
      row.push_back({Operation::multiply, last, last + 1});
    }
    std::vector<int> key;
    for (const Node& node : row)
      key.insert(key.end(), {static_cast<int>(node.operation), node.left, node.right, node.integer});
    Pattern& pattern = patterns[key];
    pattern.columns.resize(row.size());
    for (std::size_t k = 0; k < row.size(); ++k) {
      if (row[k].operation == Operation::constant) pattern.columns[k].push_back(row[k]);
    }
    ++pattern.rows;
    size += row.size();
    pattern.nodes = std::move(row);
    if (size > kMaxGrowth * tape.size() || 3 * patterns.size() > 2 * squares->size()) return nullptr;
  }
  std::vector<Sheet> sheets;
  sheets.reserve(patterns.size());
  for (auto& [key, pattern] : patterns) sheets.push_back(sheet_of(std::move(pattern)));
  return std::make_unique<const Model>(d, std::move(sheets), offset);
}

}  // namespace infimum::fitting
