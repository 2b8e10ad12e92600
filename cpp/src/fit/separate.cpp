#include "fit/separate.hpp"

#include <bit>

namespace infimum::fitting {
namespace {

constexpr Axes only(int axis) { return Axes{1} << static_cast<unsigned>(axis); }

// Which nodes the root depends on.
std::vector<bool> marked_below(const Sheet& sheet, int root) {
  std::vector<bool> marked(root + 1);
  marked[root] = true;
  for (int k = root; k >= 0; --k) {
    const Node& node = sheet.nodes()[k];
    if (marked[k] && !graph::is_leaf(node)) marked[node.left] = marked[node.right] = true;
  }
  return marked;
}

// Adds to clashes[l] the parameters m for which the root's second derivative in l and m may not be zero, or
// all parameters if l is under any other operation than a sum, a product or a numerator.
void add_clashes(const Sheet& sheet, int root, std::vector<Axes>& clashes) {
  const auto clash = [&](Axes some, Axes others) {
    for (; some != 0; some &= some - 1) clashes[std::countr_zero(some)] |= others;
  };
  const std::vector<bool> marked = marked_below(sheet, root);
  for (int k = 0; k <= root; ++k) {
    const Node& node = sheet.nodes()[k];
    if (!marked[k] || graph::is_affine(node)) continue;
    if (node.operation == Operation::multiply) {
      clash(sheet.axes(node.left), sheet.axes(node.right));
      clash(sheet.axes(node.right), sheet.axes(node.left));
    } else {
      clash(sheet.axes(node.operation == Operation::divide ? node.right : k), ~Axes{0});
    }
  }
}

bool is_affine_in_all(const Sheet& sheet, int root) {
  std::vector<Axes> clashes(64);
  add_clashes(sheet, root, clashes);
  return std::ranges::all_of(clashes, [](Axes some) { return some == 0; });
}

int whole_power(Sheet& sheet, int a, int n) {
  if (n < 0) return sheet.add(Operation::integer_power, whole_power(sheet, a, -n), 0, -1);
  if (n < 2) return n == 1 ? a : sheet.constant({.value = 1, .range = {1, 1}});
  const int even = sheet.add(Operation::integer_power, whole_power(sheet, a, n / 2), 0, 2);
  return n % 2 == 0 ? even : sheet.add(Operation::multiply, even, a);
}

// The operation on a and b, by the rules that have vector code.
int lowered(Sheet& sheet, const Node& node, int a, int b) {
  switch (node.operation) {
    case Operation::divide:
      return sheet.add(Operation::multiply, a, whole_power(sheet, b, -1));
    case Operation::integer_power:
      return whole_power(sheet, a, node.integer);
    case Operation::power:
      return sheet.add(Operation::exp, sheet.add(Operation::multiply, b, sheet.log_of_base(a)), 0);
    default:
      return sheet.add(node.operation, a, b, node.integer);
  }
}

}  // namespace

std::vector<int> linear_parameters(std::span<const Sheet> sheets, int dimension) {
  std::vector<Axes> clashes(dimension);
  for (const Sheet& sheet : sheets) add_clashes(sheet, sheet.residual, clashes);
  Axes open = 0;
  for (int l = 0; l < dimension; ++l) open |= (clashes[l] & only(l)) == 0 ? only(l) : 0;
  std::vector<int> linear;
  while (open != 0) {
    int best = std::countr_zero(open);
    for (int l = best; l < dimension; ++l) {
      if ((open & only(l)) != 0 && std::popcount(clashes[l] & open) < std::popcount(clashes[best] & open))
        best = l;
    }
    linear.push_back(best);
    open &= ~(clashes[best] | only(best));
  }
  std::ranges::sort(linear);
  return linear;
}

Quotient clear_denominator(Sheet& sheet) {
  std::vector<Node> path;
  for (int k = sheet.residual;;) {
    const Node node = sheet.nodes()[k];
    if (node.operation == Operation::divide && sheet.axes(node.right) != 0) {
      if (!is_affine_in_all(sheet, node.right)) break;
      int numerator = node.left;
      for (auto step = path.rbegin(); step != path.rend(); ++step) {
        int data = sheet.axes(step->left) == 0 ? step->left : step->right;
        if (step->operation == Operation::add) data = sheet.add(Operation::multiply, data, node.right);
        numerator = sheet.add(step->operation, numerator, data);
      }
      return {numerator, node.right};
    }
    const bool scales = node.operation == Operation::multiply || node.operation == Operation::divide;
    const bool with_data = (scales || node.operation == Operation::add) &&
                           (sheet.axes(node.left) == 0 || sheet.axes(node.right) == 0);
    if (!with_data && node.operation != Operation::negate) break;
    path.push_back(node);
    k = sheet.axes(node.left) == 0 ? node.right : node.left;
  }
  return {sheet.residual, -1};
}

std::vector<int> separate_terms(Sheet& sheet, int root, std::span<const int> linear) {
  Axes mask = 0;
  for (const int l : linear) mask |= only(l);
  const int one = sheet.constant({.value = 1, .range = {1, 1}});
  const std::vector<bool> marked = marked_below(sheet, root);
  std::vector<std::vector<int>> parts(root + 1);
  for (int k = 0; k <= root; ++k) {
    if (!marked[k]) continue;
    const Node node = sheet.nodes()[k];
    std::vector<int>& terms = parts[k];
    terms.assign(linear.size() + 1, -1);
    if ((sheet.axes(k) & mask) == 0) {
      terms[0] = graph::is_leaf(node) ? k : lowered(sheet, node, parts[node.left][0], parts[node.right][0]);
    } else if (node.operation == Operation::variable) {
      terms[1 + (std::ranges::find(linear, node.integer) - linear.begin())] = one;
    } else if (node.operation == Operation::add) {
      std::ranges::transform(parts[node.left], parts[node.right], terms.begin(), [&](int a, int b) {
        return a < 0 || b < 0 ? std::max(a, b) : sheet.add(Operation::add, a, b);
      });
    } else {
      const bool on_left = (sheet.axes(node.left) & mask) != 0;
      int factor = parts[on_left ? node.right : node.left][0];
      if (node.operation == Operation::divide) factor = whole_power(sheet, factor, -1);
      std::ranges::transform(parts[on_left ? node.left : node.right], terms.begin(), [&](int a) {
        if (a < 0) return a;
        if (node.operation == Operation::negate) return sheet.add(Operation::negate, a, a);
        return a == one ? factor : sheet.add(Operation::multiply, a, factor);
      });
    }
  }
  return parts[root];
}

}  // namespace infimum::fitting
