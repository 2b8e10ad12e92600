#include "fit/model.hpp"

#include <bit>

#include "fit/separate.hpp"

namespace infimum::fitting {
namespace {

constexpr std::size_t kMinStride = 4;

// About 8 sqrt(n) of the n rows, if that is far fewer.
std::unique_ptr<const Model> sample_of(int dimension, const std::vector<Sheet>& sheets) {
  std::size_t rows = 0;
  for (const Sheet& sheet : sheets) rows += sheet.rows();
  const auto stride = static_cast<std::size_t>(std::sqrt(static_cast<double>(rows)) / 8);
  if (stride < kMinStride || rows < kPadding * stride * sheets.size()) return nullptr;
  std::vector<Sheet> thinned;
  thinned.reserve(sheets.size());
  for (const Sheet& sheet : sheets) thinned.push_back(sheet.thinned(stride));
  return std::make_unique<const Model>(dimension, std::move(thinned), Interval{}, false);
}

Rule rule_of(const Node& node) {
  switch (node.operation) {
    case Operation::constant:
      return Rule::column;
    case Operation::variable:
      return Rule::parameter;
    case Operation::add:
      return Rule::add;
    case Operation::negate:
      return Rule::negate;
    case Operation::multiply:
      return Rule::multiply;
    case Operation::integer_power:
      return node.integer == 2 ? Rule::square : (node.integer == -1 ? Rule::reciprocal : Rule::other);
    case Operation::sqrt:
      return Rule::sqrt;
    case Operation::exp:
      return Rule::exp;
    case Operation::log:
      return node.integer == 1 ? Rule::log_of_base : Rule::log;
    case Operation::sin:
      return Rule::sin;
    case Operation::cos:
      return Rule::cos;
    default:
      return Rule::other;
  }
}

// Adds the program that computes these nodes of a sheet, and marks the columns that it reads.
void add_program(Form& form, const Sheet& sheet, std::vector<int> results, std::vector<bool>& used) {
  const std::vector<Node>& nodes = sheet.nodes();
  std::vector<int> moved(nodes.size(), -1);
  for (const int k : results) {
    if (k >= 0) moved[k] = 0;
  }
  for (std::size_t k = nodes.size(); k-- > 0;) {
    if (moved[k] == 0 && !graph::is_leaf(nodes[k])) moved[nodes[k].left] = moved[nodes[k].right] = 0;
  }
  std::vector<Instruction> steps;
  int field = 0;
  for (int k = 0; k < std::ssize(nodes); ++k) {
    if (moved[k] < 0) continue;
    const Node& node = nodes[k];
    moved[k] = static_cast<int>(steps.size());
    const int left = graph::is_leaf(node) ? node.integer : moved[node.left];
    const bool data = node.operation == Operation::constant;
    const bool uniform = graph::is_leaf(node) ? !data || sheet.columns()[left].uniform
                                              : steps[left].uniform && steps[moved[node.right]].uniform;
    steps.push_back({rule_of(node), uniform, left, moved[node.right], field, sheet.axes(k), &node});
    field += kSlopes + 2 * std::popcount(sheet.axes(k));
    if (data) used[node.integer] = true;
  }
  results.resize(form.terms.size(), -1);
  for (std::size_t j = 0; j < results.size(); ++j) {
    if (results[j] < 0) continue;
    form.terms[j].axes |= sheet.axes(results[j]);
    results[j] = moved[results[j]];
  }
  form.work = std::max(form.work, field);
  form.programs.push_back({std::move(steps), std::move(results)});
}

void lay_out(Form& form, const std::vector<int>& linear) {
  for (std::size_t j = 0; j < form.terms.size(); ++j) {
    form.terms[j].first = form.width;
    form.width += 2 + 2 * std::popcount(form.terms[j].axes);
    if (j > 0 && j <= linear.size()) form.terms[j].parameter = linear[j - 1];
  }
}

}  // namespace

int slope_column(const Term& term, int axis) {
  return term.first + 2 + 2 * std::popcount(term.axes & ((Axes{1} << static_cast<unsigned>(axis)) - 1));
}

Model::Model(int dimension, std::vector<Sheet> sheets, Interval offset, bool with_sample)
    : dimension_(dimension),
      sheets_(std::move(sheets)),
      offset_(offset),
      linear_(linear_parameters(sheets_, dimension)) {
  if (with_sample) sample_ = sample_of(dimension, sheets_);
  std::vector<std::vector<int>> plain_terms;
  std::vector<std::vector<int>> cleared_terms;
  for (Sheet& sheet : sheets_) {
    defined_ = std::max(defined_, sheet.defined());
    tapes_.push_back(graph::nodes_below(sheet.nodes(), sheet.residual));
    plain_terms.push_back(separate_terms(sheet, sheet.residual, linear_));
    const auto [numerator, denominator] = clear_denominator(sheet);
    cleared_terms.push_back(denominator < 0 ? plain_terms.back() : separate_terms(sheet, numerator, linear_));
    if (denominator < 0) continue;
    const int square = sheet.add(Operation::integer_power, denominator, denominator, 2);
    cleared_terms.back().push_back(separate_terms(sheet, square, {})[0]);
    cleared_.has_denominator = true;
  }
  plain_.terms.resize(linear_.size() + 1);
  cleared_.terms.resize(linear_.size() + (cleared_.has_denominator ? 2 : 1));
  for (int s = 0; s < std::ssize(sheets_); ++s) {
    Sheet& sheet = sheets_[s];
    // A divisor of zero or a negative base among the data shows only now.
    if (sheet.defined() == graph::Defined::nowhere) defined_ = graph::Defined::nowhere;
    std::vector<bool> used(sheet.columns().size());
    for (const Node& node : tapes_[s]) {
      if (node.operation == Operation::constant) used[node.integer] = true;
    }
    add_program(plain_, sheet, plain_terms[s], used);
    add_program(cleared_, sheet, cleared_terms[s], used);
    views_.push_back(sheet.finish(used));
    for (std::size_t row = 0; row < sheet.rows(); row += kChunk) {
      chunks_.push_back({s, row, static_cast<int>(std::min<std::size_t>(kChunk, sheet.rows() - row))});
    }
    rows_ += sheet.rows();
    for (const Instruction& step : plain_.programs.back().instructions) {
      cost_ += (sheet.rows() + 2 * kPadding) * (step.rule == Rule::other ? 20 : 1);
    }
  }
  lay_out(plain_, linear_);
  lay_out(cleared_, linear_);
}

Job Model::job(const Form& form, const Chunk& chunk, double* work, double* record) const {
  const Form::Program& program = form.programs[chunk.sheet];
  return {.instructions = program.instructions.data(),
          .length = static_cast<int>(program.instructions.size()),
          .columns = views_[chunk.sheet].data(),
          .terms = form.terms.data(),
          .results = program.results.data(),
          .term_count = static_cast<int>(form.terms.size()),
          .has_denominator = form.has_denominator,
          .first_row = chunk.first_row,
          .rows = chunk.rows,
          .work = work,
          .record = record};
}

void Model::write_entries(const double* x, int axis, std::vector<Entry>& entries) const {
  entries.clear();
  for (const Term& term : plain_.terms) {
    const double weight = term.parameter < 0 ? 1 : x[term.parameter];
    if (axis < 0) {
      entries.push_back({term.first, -1, weight});
    } else if (axis == term.parameter) {
      entries.push_back({term.first, -1, 1});
    } else if (has_axis(term.axes, axis)) {
      entries.push_back({slope_column(term, axis), -1, weight});
    }
  }
}

// Calls visit(rows, columns) for each chunk. The columns are the residuals, and then their derivatives.
template <class Visit>
void Model::visit_rows(const double* x, bool with_slopes, const Visit& visit) const {
  const Kernels& kernels = fit_kernels();
  std::vector<std::vector<Entry>> sums(with_slopes ? dimension_ + 1 : 1);
  for (int k = 0; k < std::ssize(sums); ++k) write_entries(x, k - 1, sums[k]);
  Record record(plain_.width + sums.size() + plain_.work);
  double* out = record.column(plain_.width);
  for (const Chunk& chunk : chunks_) {
    kernels.evaluate(job(plain_, chunk, out + sums.size() * kChunk, record.column(0)), x);
    for (std::size_t k = 0; k < sums.size(); ++k) {
      kernels.combine(record.column(0), chunk.rows, sums[k].data(), static_cast<int>(sums[k].size()),
                      out + k * kChunk);
    }
    visit(chunk.rows, out);
  }
}

double Model::value(const double* x, double* gradient) const {
  std::vector<Entry> products;
  for (int k = 0; k <= (gradient != nullptr ? dimension_ : 0); ++k) products.push_back({k, 0, 1});
  std::vector<double> sums(products.size());
  visit_rows(x, gradient != nullptr, [&](int rows, const double* columns) {
    fit_kernels().add_dots(columns, rows, products.data(), static_cast<int>(products.size()), sums.data());
  });
  for (std::size_t k = 1; k < sums.size(); ++k) gradient[k - 1] = 2 * sums[k];
  return sums[0] + graph::centre(offset_);
}

void Model::residuals(const double* x, double* values, double* jacobian) const {
  visit_rows(x, jacobian != nullptr, [&](int rows, const double* columns) {
    values = std::copy_n(columns, rows, values);
    for (int row = 0; jacobian != nullptr && row < rows; ++row) {
      for (int l = 1; l <= dimension_; ++l) *jacobian++ = columns[l * kChunk + row];
    }
  });
}

Interval Model::enclose(const double* x) const {
  if (defined_ != graph::Defined::everywhere) return kWholeLine;
  if (!std::all_of(x, x + dimension_, [](double entry) { return std::isfinite(entry); })) return kWholeLine;
  Interval total = offset_;
  graph::Intervals values;
  for (const Chunk& chunk : chunks_) {
    const std::vector<Node>& tape = tapes_[chunk.sheet];
    const std::vector<Column>& columns = sheets_[chunk.sheet].columns();
    values.resize(tape.size());
    Interval sum{};
    for (std::size_t row = chunk.first_row; row < chunk.first_row + chunk.rows; ++row) {
      for (std::size_t k = 0; k < tape.size(); ++k) {
        const Node& node = tape[k];
        if (graph::is_leaf(node)) {
          const bool data = node.operation == Operation::constant;
          values[k] = data ? columns[node.integer].at(row).range : exactly(x[node.integer]);
          continue;
        }
        const Interval a = values[node.left];
        const Interval b = values[node.right];
        if (graph::definedness(node, a, b) != graph::Defined::everywhere) return kWholeLine;
        values[k] = graph::apply(node, a, b);
      }
      sum = sum + graph::square(values.back());
    }
    total = total + sum;
  }
  return total;
}

}  // namespace infimum::fitting
