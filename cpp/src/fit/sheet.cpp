#include "fit/sheet.hpp"

#include "core/random.hpp"
#include "expression/values.hpp"

namespace infimum::fitting {

Node Column::at(std::size_t row) const {
  if (uniform) row = 0;
  return {.value = value[row],
          .range = lower.empty() ? exactly(value[row]) : Interval{lower[row], upper[row]}};
}

void Column::push_back(const Node& constant) {
  value.push_back(constant.value);
  lower.push_back(constant.range.lower);
  upper.push_back(constant.range.upper);
}

int Sheet::column(Column numbers) {
  if (numbers.lower == numbers.value && numbers.upper == numbers.value) {
    numbers.lower = numbers.upper = std::vector<double>();
  }
  const auto repeats = [](const std::vector<double>& all) {
    return std::ranges::all_of(all, [&](double one) { return one == all[0]; });
  };
  numbers.uniform |= repeats(numbers.value) && repeats(numbers.lower) && repeats(numbers.upper);
  columns_.push_back(std::move(numbers));
  return add({.integer = static_cast<int>(columns_.size()) - 1});
}

int Sheet::constant(const Node& number) {
  return column({{number.value}, {number.range.lower}, {number.range.upper}});
}

int Sheet::add(Node node) {
  const bool leaf = graph::is_leaf(node);
  if (!graph::is_binary(node)) node.right = node.left;
  const std::tuple key{node.operation, node.left, node.right, node.integer};
  if (const auto known = positions_.find(key); known != positions_.end()) return known->second;
  if (!leaf && (axes_[node.left] | axes_[node.right]) == 0) return positions_[key] = column(fold(node));
  const Axes own = node.operation == Operation::variable ? Axes{1} << static_cast<unsigned>(node.integer) : 0;
  axes_.push_back(leaf ? own : axes_[node.left] | axes_[node.right]);
  nodes_.push_back(node);
  return positions_[key] = static_cast<int>(nodes_.size()) - 1;
}

Column Sheet::fold(const Node& node) {
  const Column& first = columns_[nodes_[node.left].integer];
  const Column& second = columns_[nodes_[node.right].integer];
  const bool base = node.operation == Operation::log && node.integer == 1;
  Column result{.value = {}, .uniform = first.uniform && second.uniform};
  for (std::size_t row = 0; row < (result.uniform ? 1 : rows_); ++row) {
    const Node a = first.at(row);
    const Node b = second.at(row);
    if (base && a.range.lower <= 0 && a.range.upper >= 0) {
      result.push_back({.value = -0x1p1000, .range = log(a.range)});
      continue;
    }
    defined_ = std::max(defined_, graph::definedness(node, a.range, b.range));
    const Interval range = graph::apply(node, a.range, b.range);
    result.push_back({.value = graph::compute(node, a.value, b.value),
                      .range = range.lower <= range.upper ? range : kWholeLine});
  }
  return result;
}

Sheet Sheet::thinned(std::size_t stride) const {
  Sheet sheet = *this;
  sheet.rows_ = std::max<std::size_t>(rows_ / stride, 1);
  for (Column& column : sheet.columns_) {
    for (std::vector<double>* numbers : {&column.value, &column.lower, &column.upper}) {
      if (column.uniform || numbers->empty()) continue;
      // Evenly spaced rows could alias with a period of the data.
      std::vector<double> kept(sheet.rows_);
      for (std::size_t k = 0; k < kept.size(); ++k)
        kept[k] = (*numbers)[k * stride + Random::mix(k) % std::min(stride, rows_)];
      *numbers = std::move(kept);
    }
  }
  return sheet;
}

std::vector<ColumnView> Sheet::finish(const std::vector<bool>& used) {
  positions_.clear();
  std::vector<ColumnView> views;
  for (std::size_t k = 0; k < columns_.size(); ++k) {
    Column& column = columns_[k];
    if (!used[k]) column = {};
    // The padding repeats a row, so that it is defined wherever the rows are.
    for (std::vector<double>* numbers : {&column.value, &column.lower, &column.upper}) {
      if (!numbers->empty())
        numbers->resize(column.uniform ? kChunk : rows_ + kPadding, double{numbers->back()});
    }
    const bool exact = column.lower.empty();
    views.push_back({column.value.data(), (exact ? column.value : column.lower).data(),
                     (exact ? column.value : column.upper).data(), column.uniform ? 0U : 1U});
  }
  return views;
}

}  // namespace infimum::fitting
