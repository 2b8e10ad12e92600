// A convex quadratic below a Lagrangian Phi, which is itself below the objective. docs/constrained-proofs.md
// derives it, in the same notation. Each interval here encloses an exact quantity of that derivation.
#include "arithmetic/definite.hpp"
#include "arithmetic/elementary.hpp"
#include "constrained/state.hpp"
#include "constrained/terms.hpp"

namespace checker {
namespace {

constexpr int kMostIndependents = 1000;
constexpr size_t kMostEntries = size_t{1} << 23U;  // of all gradients

struct Penalty {
  int column;
  double rho;
  Interval ends;
  double theta;
};

// An independent or expanded column. Its vectors are indexed by the independents, which come first.
struct Node {
  int column;
  double theta = 1;
  double s = 1;
  double h = 0;
  bool affine = true;
  Interval centre = 0;
  Interval adjoint = 0;
  Interval curvature = 0;           // f''(H)
  std::vector<Term> partials = {};  // in the operands' nodes, at the centre
  std::vector<Term> gradient = {};  // c
  std::vector<Term> secant = {};    // S, with the same indices; only where not affine
  Interval error_weight = 0;        // the coefficient of e^2
};

class SecondOrder {
 public:
  explicit SecondOrder(State& state) : state_(state), box_(state.box), constant_(read_combination(state)) {
    read_penalties();
    read_independents();
    read_expanded();
  }
  SecondOrder(const SecondOrder&) = delete;
  SecondOrder& operator=(const SecondOrder&) = delete;
  ~SecondOrder() {
    for (const Node& node : nodes_) state_.places[node.column] = -1;
  }

  // Returns why nothing was proved, or null.
  const char* run() {
    if (box_.closed()) return nullptr;
    if (constant_ == -kInfinity) return "the combination of a second-order step is unbounded";
    for (const Penalty& penalty : penalties_) {
      if (!penalty.ends.holds(box_[penalty.column]))
        return "the ends of a penalty do not hold its column's range";
    }
    const size_t n = weights_.size();
    state_.spend(n * n * n / 16 + n * n);
    for (size_t i = n; i < nodes_.size(); ++i) {
      cut_to_domain(box_, nodes_[i].column);
      if (box_.closed()) return nullptr;
      if (!expand(nodes_[i])) return "a column of a second-order step is not smooth";
    }
    half_ = Symmetric<Interval>(n);
    const Interval value = seed();
    for (size_t i = nodes_.size(); i-- > n;) {
      for (const Term& partial : nodes_[i].partials) {
        nodes_[partial.column].adjoint += nodes_[i].adjoint * partial.coefficient;
      }
      if (!add_remainder(nodes_[i])) return "a remainder of a second-order step is unbounded";
    }
    for (const Node& node : nodes_) add_error(node);
    for (size_t i = 0; i < n; ++i) half_(i, i) -= Interval(shifts_[i]) / 2;
    if (!is_semidefinite(half_, weights_))
      return "the matrix of a second-order step is not proved semidefinite";
    return raise_objective(value.lo) ? nullptr : "the gradient of a second-order step is unbounded";
  }

 private:
  double read_theta() {
    const double theta = state_.in.number();
    require(theta > 0 && theta <= 1, "a second-order step has a theta outside (0, 1]");
    return theta;
  }

  double read_positive() {
    const double x = state_.in.number();
    require(x > 0, "a second-order step has a weight that is not positive");
    return x;
  }

  Node& read_node() {
    const int k = state_.in.column();
    require(state_.places[k] < 0, "a second-order step lists a column twice");
    state_.spend(1);
    state_.places[k] = static_cast<int>(nodes_.size());
    return nodes_.emplace_back(Node{k});
  }

  void read_penalties() {
    Reader& in = state_.in;
    const int count = in.count();
    require(static_cast<size_t>(count) <= 2 * box_.size(), "a second-order step has too many penalties");
    for (int i = 0; i < count; ++i) {
      penalties_.push_back({in.column(), in.number(), {in.number(), in.number()}, read_theta()});
      require(penalties_.back().rho >= 0, "a penalty is negative");
    }
  }

  void read_independents() {
    const int count = state_.in.count();
    require(count <= kMostIndependents, "a second-order step has more than 1,000 independent columns");
    for (int i = 0; i < count; ++i) {
      Node& node = read_node();
      node.centre = state_.in.number();
      node.gradient = {{i, 1}};
      weights_.push_back(read_positive());
      shifts_.push_back(state_.in.number());
    }
  }

  // In ascending order, so that operands come before their users.
  void read_expanded() {
    int previous = -1;
    for (int count = state_.in.count(); count > 0; --count) {
      Node& node = read_node();
      require(node.column > previous, "the expanded columns are not in ascending order");
      previous = node.column;
      const Column& c = box_.column(node.column);
      require(c.op != Op::kVar && c.op != Op::kMin && c.op != Op::kMax && c.op < Op::kStep,
              "a variable, a step, abs, min or max cannot be expanded");
      require(c.op != Op::kPow || (box_.column(c.right).op == Op::kAdd && box_.column(c.right).terms.empty()),
              "a power whose exponent is not a constant cannot be expanded");
      if (c.has_operands()) node.theta = read_theta();
      if (c.op == Op::kMul || c.op == Op::kDiv) node.s = read_positive();
      if (c.op >= Op::kPow) node.h = state_.in.number();
    }
  }

  int place(int column) const {
    require(state_.places[column] >= 0, "a second-order step uses a column that it does not list");
    return state_.places[column];
  }
  Node& node_of(int column) { return nodes_[place(column)]; }

  // The node's value at the centre, and the slopes in its operands: `partials` there, and `secants` from
  // there to any point of the box.
  bool expand(Node& node) {
    const Column& c = box_.column(node.column);
    secants_.clear();
    const auto operand = [&](int column, Interval partial, Interval secant) {
      node.partials.push_back({place(column), partial});
      secants_.push_back(secant);
      node.affine = node.affine && c.op == Op::kAdd && node_of(column).affine;
    };
    if (!c.has_operands()) {
      node.centre = c.op == Op::kPi ? kPi : c.constant;
      for (const auto& [column, coefficient] : c.terms) {
        node.centre += coefficient * node_of(column).centre;
        operand(column, coefficient, coefficient);
      }
    } else if (const Interval a = node_of(c.left).centre; c.op == Op::kMul) {
      const Interval b = node_of(c.right).centre;
      node.centre = a * b;
      operand(c.left, b, (box_[c.right] + b) * 0.5);
      operand(c.right, a, (box_[c.left] + a) * 0.5);
    } else if (c.op == Op::kDiv) {
      const Interval b = node_of(c.right).centre;
      if (b.holds(0)) return false;
      node.centre = a / b;
      operand(c.left, 1 / b, 1);  // both secants are still to be divided by b's range
      operand(c.right, -node.centre / b, -node.centre);
    } else {
      const Function f{c.op, c.op == Op::kPow ? box_.column(c.right).constant : c.right};
      const Interval between = hull(box_[c.left], a);
      if (!f.is_smooth(a, true) || !f.is_smooth(between, false)) return false;
      node.centre = f.value(a);
      node.curvature = f.curvature(between);
      const Interval slope = f.slope(a);
      const Interval secant = meet(f.slope(between), slope + node.curvature * (box_[c.left] - a) * 0.5);
      if (secant.empty()) return false;
      operand(c.left, slope, secant);
    }
    chain(node);
    if (c.op == Op::kDiv) {
      for (Term& term : node.secant) term.coefficient = term.coefficient / box_[c.right];
    }
    return true;
  }

  // The chain rule, for c and for S.
  void chain(Node& node) {
    sum_.clear();
    for (const auto& [operand, partial] : node.partials) {
      state_.spend(1 + nodes_[operand].gradient.size());
      for (const Term& term : nodes_[operand].gradient) sum_[term.column] += partial * term.coefficient;
    }
    node.gradient = sum_.terms();
    entries_ += node.gradient.size();
    require(entries_ <= kMostEntries, "the gradients of a second-order step have more than 2^23 entries");
    if (node.affine) return;
    sum_.clear();
    for (size_t j = 0; j < secants_.size(); ++j) {
      const Node& operand = nodes_[node.partials[j].column];
      for (const Term& term : operand.affine ? operand.gradient : operand.secant) {
        sum_[term.column] += secants_[j] * term.coefficient;
      }
    }
    node.secant = sum_.terms();
  }

  // Starts the adjoints with Phi's own derivatives, adds the penalties' squares, and returns Phi(t).
  Interval seed() {
    Node& objective = node_of(box_.objective());
    Interval value = objective.centre + constant_;
    objective.adjoint = 1;
    for (const auto& [column, r] : state_.row.terms()) {
      if (r == 0) continue;
      value -= r * node_of(column).centre;
      node_of(column).adjoint -= r;
    }
    for (const Penalty& penalty : penalties_) {
      Node& node = node_of(penalty.column);
      const Interval above = node.centre - penalty.ends.lo;
      const Interval below = node.centre - penalty.ends.hi;
      value += penalty.rho * above * below;
      node.adjoint += penalty.rho * (above + below);
      add_square(node, penalty.rho, penalty.theta);
    }
    return value;
  }

  // Adds v (c_a . d)(c_b . d) to d' half d.
  void add_outer(Interval v, const Node& a, const Node& b) {
    if (v == 0) return;
    state_.spend(a.gradient.size() * b.gradient.size());
    for (const auto& [i, x] : a.gradient) {
      const Interval scaled = v * x;
      const Interval halved = &a == &b ? scaled : scaled * 0.5;
      for (const auto& [j, y] : b.gradient) {
        if (&a != &b || j <= i) half_(i, j) += (i == j ? scaled : halved) * y;
      }
    }
  }

  // h D^2, with D = c . d + e and 2 |c . d| |e| <= theta (c . d)^2 + e^2 / theta.
  void add_square(Node& a, double h, double theta) {
    if (a.affine) return add_outer(h, a, a);
    const Interval size = std::abs(h);
    add_outer(h - theta * size, a, a);
    a.error_weight += h - size / theta;
  }

  // v D_a D_b.
  void add_product(Node& a, Node& b, Interval v, double theta, Interval s) {
    add_outer(v, a, b);
    const Interval size = abs(v) * 0.5;
    if (!b.affine) {
      add_outer(-size * theta * s, a, a);
      b.error_weight -= size / (theta * s);
    }
    if (!a.affine) {
      add_outer(-size * theta / s, b, b);
      a.error_weight -= size * s / theta;
    }
    if (!a.affine && !b.affine) {
      a.error_weight -= size * s;
      b.error_weight -= size / s;
    }
  }

  // The adjoint times what the node's linearisation leaves over.
  bool add_remainder(Node& node) {
    const Column& c = box_.column(node.column);
    if (c.op == Op::kMul) {
      add_product(node_of(c.left), node_of(c.right), node.adjoint, node.theta, node.s);
    } else if (c.op == Op::kDiv) {
      add_product(node, node_of(c.right), -node.adjoint / node_of(c.right).centre, node.theta, node.s);
    } else if (c.has_operands()) {
      // A larger h than the proof's would bring rounding errors that its diagonal has no margin for.
      const double h = std::min(node.h, mul_down(lowest_product(node.adjoint, node.curvature), 0.5));
      if (h == -kInfinity) return false;
      add_square(node_of(c.left), h, node.theta);
    }
    return true;
  }

  // 0 <= e^2 <= (sum_j p_j w_j) sum_i p_i d_i^2 / w_i with p = |S - c|, by Cauchy and Schwarz.
  void add_error(const Node& node) {
    if (node.error_weight.lo >= 0) return;
    const auto p = [&](size_t j) {
      return (node.secant[j].coefficient - node.gradient[j].coefficient).size();
    };
    double total = 0;
    for (size_t j = 0; j < node.secant.size(); ++j) {
      total = add_up(total, mul_up(p(j), weights_[node.secant[j].column]));
    }
    total = mul_up(total, -node.error_weight.lo);
    for (size_t j = 0; j < node.secant.size(); ++j) {
      const int i = node.secant[j].column;
      half_(i, i) -= {0, mul_up(total, div_up(p(j), weights_[i]))};
    }
  }

  // By objective >= value + sum_i (g_i d_i + m_i d_i^2 / 2).
  bool raise_objective(double lowest) {
    for (size_t i = 0; i < weights_.size(); ++i) {
      const Interval g = nodes_[i].adjoint;
      if (!g.bounded()) return false;
      const Interval d = box_[nodes_[i].column] - nodes_[i].centre;
      const auto one_side = [&](double slope, Interval part) {
        part = meet(part, kNonnegative);
        return part.empty() ? kInfinity : infimum(Op::kPowi, {mul_down(shifts_[i], 0.5), slope}, part, 2);
      };
      lowest = add_down(lowest, std::min(one_side(g.lo, d), one_side(-g.hi, -d)));
    }
    box_.narrow(box_.objective(), {lowest, kInfinity});
    return true;
  }

  State& state_;
  Box& box_;
  double constant_;
  std::vector<Penalty> penalties_;
  std::vector<Node> nodes_;
  std::vector<double> weights_;  // w
  std::vector<double> shifts_;   // m
  Symmetric<Interval> half_{0};  // A / 2
  std::vector<Interval> secants_;
  SparseSum sum_{kMostIndependents};
  size_t entries_ = 0;
};

}  // namespace

void second_order(State& state) {
  if (const char* failure = SecondOrder(state).run()) state.last_failure = failure;
}

}  // namespace checker
