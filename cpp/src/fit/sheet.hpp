// The rows of a fit that share one residual: a graph whose constants are columns.
#pragma once

#include <map>
#include <tuple>
#include <vector>

#include "expression/intervals.hpp"
#include "fit/kernels.hpp"

namespace infimum::fitting {

using graph::Node;
using graph::Operation;

// One number for each row, or one for all. The exact numbers lie between `lower` and `upper`, which are empty
// if the values are exact.
struct Column {
  std::vector<double> value;
  std::vector<double> lower{};
  std::vector<double> upper{};
  bool uniform = false;

  // As a constant node.
  Node at(std::size_t row) const;
  void push_back(const Node& constant);
};

class Sheet {
 public:
  explicit Sheet(std::size_t rows) : rows_(rows) {}

  // These return the position of a node. Equal nodes are made once, and an operation on columns gives a
  // column, whose node is a constant with the column's number as its integer.
  int column(Column numbers);
  int constant(const Node& number);
  int parameter(int axis) { return add({.operation = Operation::variable, .integer = axis}); }
  int add(Node node);
  int add(Operation operation, int a, int b, int integer = 0) { return add({operation, a, b, integer}); }
  // log a as the power a^b needs it, where a may be zero. Its node has the integer 1.
  int log_of_base(int a) { return add(Operation::log, a, a, 1); }

  std::size_t rows() const { return rows_; }
  const std::vector<Node>& nodes() const { return nodes_; }
  Axes axes(int position) const { return axes_[position]; }
  const std::vector<Column>& columns() const { return columns_; }
  // Whether the operations on columns are.
  graph::Defined defined() const { return defined_; }
  // The same graph on one row in each `stride`.
  Sheet thinned(std::size_t stride) const;
  // Frees the columns that are not marked, and pads the others for the kernels. Nothing may be added later.
  std::vector<ColumnView> finish(const std::vector<bool>& used);

  int residual = 0;

 private:
  Column fold(const Node& node);

  std::size_t rows_;
  std::vector<Node> nodes_;
  std::vector<Axes> axes_;
  std::vector<Column> columns_;
  std::map<std::tuple<Operation, int, int, int>, int> positions_;
  graph::Defined defined_ = graph::Defined::everywhere;
};

}  // namespace infimum::fitting
