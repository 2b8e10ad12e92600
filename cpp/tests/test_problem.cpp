// Whole problems: their graph, the choice of route, pausing, and their files.
#include <cstdlib>
#include <filesystem>
#include <random>

#include "bound/graph/branching.hpp"
#include "bound/quadratic/box_qp.hpp"
#include "check.hpp"
#include "core/random.hpp"
#include "decompose/cliques.hpp"
#include "decompose/sums.hpp"
#include "infimum/infimum.hpp"
#include "problem/graph.hpp"
#include "problem/sha256.hpp"
#include "problem/text.hpp"
#include "solve/routes.hpp"

namespace infimum::problem_tests {
namespace {

Box sides(int count, double lower, double upper) {
  return {std::vector(count, lower), std::vector(count, upper)};
}

Settings alone() {
  Settings settings;
  settings.threads = 1;
  settings.time_limit = kInfinity;
  return settings;
}

Expression wells(int count) {
  const auto x = variables(count);
  Expression sum = 0;
  for (int i = 1; i < count; ++i) {
    sum +=
        pow(x[i - 1], 4) - 2 * pow(x[i - 1], 2) + i % 7 * x[i - 1] / 10 - (i % 5 + 1) * x[i - 1] * x[i] / 10;
  }
  return sum;
}

Expression ripples(int count) {
  const auto x = variables(count);
  Expression sum = Expression(1) / 10;
  for (int i = 0; i < count; ++i)
    sum += pow(x[i] - Expression(i % 3) / 7, 2) - 3 * cos(2 * Expression::pi() * x[i]);
  return sum;
}

std::string form_of(const Result& result) {
  const record::Record proof = result.proof->write();
  const std::string kind = std::get<std::string>(proof[0].second.content);
  return kind == "groups" ? kind : std::get<std::string>(proof[1].second.content);
}

TEST(a_problem_becomes_one_graph_with_exact_constants) {
  const auto x = variables(2);
  const Problem problem{Expression(1) / 10 * exp(x[0]),
                        {{0, -kInfinity}, {1, kInfinity}},
                        {exp(x[0]) <= x[1], x[0] + x[1] == Expression::pi()},
                        {1},
                        Sense::maximize};
  const ProblemGraph graph = graph_of(problem);
  CHECK(std::ranges::count(graph.nodes, graph::Operation::exp, &graph::Node::operation) == 1);
  CHECK(graph.constants == std::vector{Rational(1, 10)});
  CHECK(graph.integers == std::vector{false, true});
  CHECK(graph.rows[0].lower == 0 && graph.rows[0].upper == kInfinity && graph.rows[1].upper == 0);
  const std::array<double, 2> point{1, 5};
  const auto value = [&](int root) {
    return Formula(2, graph::nodes_below(graph.nodes, root)).value(point.data(), nullptr);
  };
  CHECK_NEAR(value(graph.objective), -0.1 * std::exp(1), 1e-15);
  CHECK_NEAR(value(graph.rows[0].root), 5 - std::exp(1), 1e-15);
  CHECK_NEAR(value(graph.rows[1].root), 6 - 3.141592653589793, 1e-15);
}

TEST(a_problem_whose_fields_do_not_fit_is_refused) {
  const auto x = variables(2);
  CHECK_THROWS(InputError, solve({x[0], sides(3, 0, 1)}));
  CHECK_THROWS(InputError, solve({x[0], sides(2, 1, 0)}));
  CHECK_THROWS(InputError, solve({x[0], sides(2, 0, 1), {}, {2}}));
  CHECK_THROWS(InputError, solve({x[0], sides(2, 0, 1), {variables(3)[0] >= 0}}));
  CHECK_THROWS(InputError, save_certificate({x[0], sides(2, 0, 1)}, Result(), "never written"));
  CHECK_THROWS(InputError, save_problem({x[0], sides(2, 0, 1)}, "no such folder/problem.json"));
  CHECK(solve({Expression(3), sides(2, 0, 1)}).lower_bound == 3);
}

TEST(a_maximum_mirrors_a_minimum) {
  const Polynomial parabola(Basis::monomial, 1, {1, 2}, {2, -1});
  Settings settings = alone();
  settings.callback = [](const Progress& now) { return !(now.lower_bound <= 1 && 1 <= now.upper_bound); };
  const Result result = maximize(parabola, {{-3}, {3}}, settings);
  CHECK(result.status == Status::optimal && result.sense == Sense::maximize);
  CHECK(result.lower_bound <= 1 && 1 <= result.upper_bound &&
        result.upper_bound - result.lower_bound <= 1e-8);
  CHECK_NEAR(result.x[0], 1, 1e-4);
  settings.target = 0.5;
  CHECK(maximize(parabola, {{-3}, {3}}, settings).lower_bound > 0.5);
}

TEST(a_sum_falls_into_groups_and_a_chain_into_pairs) {
  const auto x = variables(5);
  const Formula f(3 * (x[0] * x[1] - (x[2] * x[2] + Expression::pi()) / 7) - 2 + sin(x[1] * x[3]));
  const auto groups = graph::independent_groups(*f.exact());
  CHECK(groups && groups->constant == -2 && groups->parts.size() == 2);
  CHECK(groups && groups->parts[0].axes == std::vector{0, 1, 3} && groups->parts[1].axes == std::vector{2});
  const Formula chain(wells(8));
  CHECK(!graph::independent_groups(*chain.exact()));
  const auto order = graph::elimination_order(*chain.exact());
  CHECK(order && order->largest == 2);
  CHECK(!graph::elimination_order(*Formula(sin(x[0] + x[1] + x[2]) + x[3] * x[4]).exact()));
}

TEST(a_sum_of_intervals_survives_cancellation) {
  graph::IntervalSum sum({1e16, 1e16});
  for (int k = 0; k < 1000; ++k) sum += {0.25, 0.5};
  sum += {-1e16, -1e16};
  CHECK(sum.value().lower == 250 && sum.value().upper == 500);
  sum += {-kInfinity, 1};
  CHECK(sum.value().lower == -kInfinity && sum.value().upper == 501);
}

TEST(descent_on_a_quadratic_ends_where_no_move_helps) {
  const std::vector<double> matrix{2, 1, 0, 1, 2, 0, 0, 0, -1};
  const Box box = sides(3, -1, 2);
  BoxQp solver;
  solver.start(matrix, box.lower, box.upper);
  for (int i = 0; i < 3; ++i) solver.set_axis(i, i == 0 ? -1.5 : 0, 0);
  solver.sweep();
  solver.newton_step();
  CHECK_NEAR(solver.point()[0], 1, 1e-12);
  CHECK_NEAR(solver.point()[1], -0.5, 1e-12);
  CHECK(solver.point()[2] == 2);
}

TEST(the_parts_of_a_bounder_work_alone) {
  const auto x = variables(3);
  const Formula f(x[0] * x[0] - x[0] - x[1] * x[1] + x[2]);  // its minimum on the box is -2.25
  const Box box = sides(3, -1, 1);
  graph::FirstOrder first(f.nodes(), 3);
  CHECK(first.range_bound(box) == -3 && first.mean_value_bound(box) <= -2.25);
  const graph::Sparsity sparsity(f.nodes());
  const double lower = graph::SecondOrder(f.nodes(), 3, sparsity).bound(box, first, 0, 1e-12);
  CHECK(lower <= -2.25 && lower > -2.26);
  graph::Brancher brancher(f.nodes(), box, false);
  graph::FormulaRegion region(box);
  CHECK(!brancher.is_concave(first, 0) && brancher.is_concave(first, 1));
  CHECK(brancher.choose_faces(region, first.gradient) && take_step(region).first->box.upper[2] == -1);
}

TEST(a_paused_search_goes_on_where_it_was) {
  const auto x = variables(3);
  const Expression waves =
      sin(5 * x[0] * x[1] + x[2]) + cos(4 * x[2] * x[0] + x[1]) + sin(3 * x[1] * x[2] + x[0]);
  const Problem problem{waves + x[0] * x[1] * x[2] / 20, sides(3, -2, 2)};
  const Result whole = solve(problem, alone());
  std::vector<double> bounds;
  const auto look = [&](const Progress& now) {
    bounds.push_back(now.lower_bound);
    return std::vector<double>();
  };
  for (const int threads : {1, 1, 3}) {
    Settings settings = alone();
    settings.threads = threads;
    const Result paused = route(problem, settings, {.interlude = look, .patience = 20'000});
    CHECK(paused.status == Status::optimal && paused.lower_bound <= whole.upper_bound);
    CHECK(threads > 1 || paused.regions == whole.regions);
  }
  CHECK(bounds.size() == 3 && bounds[0] == bounds[1] && bounds[0] < whole.lower_bound);
  const auto stop = [](const Progress& /*now*/) -> std::vector<double> { throw Interruption(); };
  const Result stopped = route(problem, alone(), {.interlude = stop, .patience = 20'000});
  CHECK(stopped.status == Status::interrupted && stopped.lower_bound == bounds[0]);
}

// A bounder that finds each box empty once it is narrow.
struct EmptyBounder final : Bounder {
  RegionPtr root(const Box& box, SearchState& /*state*/) override {
    auto region = std::make_unique<Region>();
    region->box = box;
    return region;
  }
  void bound(Region& region, SearchState& /*state*/) override {
    if (region.box.upper[0] - region.box.lower[0] < 0.1) region.lower = kInfinity;
  }
  Branch branch(Region& region, SearchState& state) override {
    const double middle = midpoint(region.box.lower[0], region.box.upper[0]);
    region.hint = {middle};
    return {Step::split,
            0,
            middle,
            kInfinity,
            root({region.box.lower, {middle}}, state),
            root({{middle}, region.box.upper}, state)};
  }
};

TEST(a_sweep_without_a_point_proves_a_box_empty) {
  const Settings settings = alone();
  const Box box = sides(1, 0, 8);
  const BounderFactory factory = [] { return std::make_unique<EmptyBounder>(); };
  Monitor monitor;
  Incumbent incumbent(settings, monitor, {});
  ProofTree tree;
  Sweep sweep({box, settings, factory, incumbent, monitor, &tree, nullptr});
  int pauses = 0;
  while (!sweep.run(sweep.work() + 1)) ++pauses;
  const SweepResult result = sweep.finish();
  CHECK(!incumbent.best() && result.finished && result.lower_bound == kInfinity && result.regions == 255);
  CHECK(pauses > 0 && tree.root->hint[0] == 4);
}

TEST(digests_and_numbers_match_their_standards) {
  CHECK(sha256("") == "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855");
  CHECK(sha256("abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq") ==
        "248d6a61d20638b8e5c026930c3e6039a33ce45964ff2167f6ecedd419db06c1");
  CHECK(number_text(2) == "2.0" && number_text(-0.001) == "-0.001" && number_text(1e-5) == "1e-05");
}

Expression random_expression(const std::vector<Expression>& x, int depth, Random& random) {
  const auto pick = [&](int count) { return static_cast<int>(random.uniform() * count); };
  if (depth == 0) {
    const std::vector<Expression> leaves{0, 1, -1, 0.1, -3e-40, Expression(-2) / 7, Expression::pi()};
    return pick(5) < 3 ? x[pick(static_cast<int>(x.size()))] : leaves[pick(7)];
  }
  const Expression a = random_expression(x, depth - 1, random);
  const Expression b = random_expression(x, pick(depth), random);
  const std::vector<Expression> choices{a + b,     a - b,      b - a + a,           -a,
                                        a * b,     a * a,      (a + 1) * -2.5,      a / (2 + b * b),
                                        min(a, b), abs(b),     pow(2 + sin(a), -2), pow(2 + cos(a), atan(b)),
                                        pow(a, 0), (a + b) / 3};
  return choices[pick(static_cast<int>(choices.size()))];
}

// tests/test_both_languages.py names a folder, and reads these files in Python.
TEST(problems_are_saved_with_their_certificates) {
  namespace fs = std::filesystem;
  const char* given = std::getenv("INFIMUM_TEST_FOLDER");
  const fs::path folder =
      given != nullptr ? given
                       : fs::temp_directory_path() / ("infimum-" + std::to_string(std::random_device()()));
  fs::create_directories(folder);
  const auto saved = [&](const std::string& name, const Problem& problem) {
    Settings settings = alone();
    settings.atol = 1e-6;
    const Result result = solve(problem, settings);
    save_problem(problem, folder / (name + ".json"));
    save_certificate(problem, result, folder / (name + ".cert"));
    CHECK(result.status == Status::optimal && fs::file_size(folder / (name + ".cert")) > 0);
    return form_of(result);
  };
  CHECK(saved("chain", {wells(12), sides(12, -2, 2)}) == "cells");
  CHECK(saved("separable", {-ripples(100), sides(100, -2, 3), {}, {}, Sense::maximize}) == "groups");
  const Polynomial dense(Basis::chebyshev, 2, {4, 0, 1, 1, 0, 3, 1, 1}, {1, 0.1, -0.7, 1e-300}, {}, {},
                         {{0, 1}, {3, 2}});
  CHECK(saved("dense", {dense, {{0, 1}, {3, 2}}, {}, {}, Sense::maximize}) == "dense");
  const Polynomial sparse(Basis::chebyshev, 3, {41, 0, 0, 0, 30, 0, 0, 0, 37}, {1, -0.3, 2});
  CHECK(saved("sparse", {sparse, sides(3, 0.5, 0.6)}) == "groups");
  const Polynomial shifted(Basis::monomial, 1, {2, 1}, {1, -0.3}, {}, {}, {{1}, {4}});
  CHECK(saved("shifted", {shifted, sides(1, 0, 5)}) == "dense");
  CHECK(saved("fourier", {FourierPolynomial(2, {0, 0, -1, 2, 3, 0}, {1, 0.5, 0}, {9, 0.3, -1}),
                          sides(2, 0, 1)}) == "dense");
  std::vector<int> axial(25);
  for (int l = 0; l < 5; ++l) axial[6 * l] = l - 3;
  const FourierPolynomial waves(5, axial, {1, 0, -2, 4, 0.1}, {0.5, 1, 0, 1, -1});
  CHECK(saved("waves", {waves, sides(5, -1, 2), {}, {}, Sense::maximize}) == "groups");
  CHECK(saved("mixture", {KernelMixture(1, 0.5, {-1, 2}, {-0.3, 1.6}, 2), sides(1, 0, 1)}) == "dense");
  CHECK(saved("bumps", {KernelMixture(1, 0.5, {-1, 2}, {0.3, 0.6}, 200), sides(1, 0, 1)}) == "formula");
  const auto x = variables(4);
  Expression deep = x[0];
  for (int k = 0; k < 120; ++k) deep = sin(deep) / 2 + deep / 3;
  saved("names", {deep + x[1] * x[2] * Expression::pi() - x[3],
                  sides(4, 0, 1),
                  {},
                  {},
                  Sense::minimize,
                  {"pi", "a \"`b\\", "t1", "é"}});
  Random random(1);
  for (int k = 0; k < (given != nullptr ? 40 : 2); ++k) {
    const Sense sense = k % 2 == 0 ? Sense::minimize : Sense::maximize;
    saved("random" + std::to_string(k),
          {random_expression(x, 4, random), sides(4, -0.5, 0.75), {}, {}, sense});
  }
  // This one is only read back.
  const Problem rows{dense,
                     {{0, -kInfinity}, {3, 2}},
                     {variables(2)[0] <= 1, {Polynomial(dense), Constraint::Relation::zero}}};
  Result nothing;
  nothing.proof = make_proof(-kInfinity, [] { return record::Record{{"kind", "none"}}; });
  save_problem(rows, folder / "rows.json");
  save_certificate(rows, nothing, folder / "rows.cert");
  if (given == nullptr) fs::remove_all(folder);
}

}  // namespace
}  // namespace infimum::problem_tests
