// A sum of squared residuals, compiled for the kernels.
#pragma once

#include <memory>

#include "fit/sheet.hpp"
#include "infimum/function.hpp"

namespace infimum::fitting {

// Some rows of one sheet.
struct Chunk {
  int sheet;
  std::size_t first_row;
  int rows;
};

// The terms of separate.hpp, and how each sheet computes them.
struct Form {
  struct Program {
    std::vector<Instruction> instructions;
    std::vector<int> results;
  };

  std::vector<Term> terms;  // phi_0, one for each linear parameter, and perhaps the squared denominator
  bool has_denominator = false;
  std::vector<Program> programs;
  int width = 0;  // the columns of a record
  int work = 0;   // those of the working record
};

// The column of a term's slope along one of its axes. The next holds the blame.
int slope_column(const Term& term, int axis);

inline bool has_axis(Axes axes, int axis) { return ((axes >> static_cast<unsigned>(axis)) & 1U) != 0; }

// Columns of kChunk numbers, aligned for any vector.
class Record {
 public:
  Record() = default;
  explicit Record(std::size_t columns) : lines_(columns * kChunk / 8) {}
  double* column(std::size_t k) { return reinterpret_cast<double*>(lines_.data()) + k * kChunk; }

 private:
  struct alignas(64) Line {
    double numbers[8];
  };
  std::vector<Line> lines_;
};

// `offset` plus the squares of the residuals of all rows.
class Model final : public Function {
 public:
  Model(int dimension, std::vector<Sheet> sheets, Interval offset = {}, bool with_sample = true);
  Model(const Model&) = delete;
  Model& operator=(const Model&) = delete;

  int dimension() const override { return dimension_; }
  double value(const double* x, double* gradient) const override;
  Interval enclose(const double* x) const override;
  // Sheet by sheet. See LeastSquares::residuals.
  void residuals(const double* x, double* values, double* jacobian) const;

  std::size_t rows() const { return rows_; }
  Interval offset() const { return offset_; }
  // Whether the operations on the data alone are.
  graph::Defined defined() const { return defined_; }
  const std::vector<int>& linear() const { return linear_; }
  const std::vector<Chunk>& chunks() const { return chunks_; }
  // The residuals as they are, for points; and with their denominators cleared, for bounds.
  const Form& plain() const { return plain_; }
  const Form& cleared() const { return cleared_; }
  // The squares of some of the rows, without the offset. Null unless there are many.
  const Model* sample() const { return sample_.get(); }
  // About the nanoseconds that the kernels take for the plain form at a point.
  std::uint64_t cost() const { return cost_; }

  Job job(const Form& form, const Chunk& chunk, double* work, double* record) const;
  // The residual at x, or its derivative along `axis`, as a sum of the plain form's columns.
  void write_entries(const double* x, int axis, std::vector<Entry>& entries) const;

 private:
  template <class Visit>
  void visit_rows(const double* x, bool with_slopes, const Visit& visit) const;

  int dimension_;
  std::vector<Sheet> sheets_;
  Interval offset_;
  std::vector<int> linear_;
  std::vector<std::vector<Node>> tapes_;
  std::vector<std::vector<ColumnView>> views_;
  std::vector<Chunk> chunks_;
  Form plain_, cleared_;
  std::unique_ptr<const Model> sample_;
  std::size_t rows_ = 0;
  std::uint64_t cost_ = 0;
  graph::Defined defined_ = graph::Defined::everywhere;
};

}  // namespace infimum::fitting
