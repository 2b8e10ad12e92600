#include "density/matrix.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>

#include "core/random.hpp"

namespace infimum::density {
namespace {

// Lists the contributions of all terms to one row: one for each term and column.
class RowWalker {
 public:
  RowWalker(const Terms& terms, const AxisTables& tables, int degree)
      : nodes_(terms.nodes), tables_(tables), degree_(degree), later_(tables.size()) {
    for (std::size_t axis = 0; axis < tables.size(); ++axis) {
      axis_keys_.push_back(IndexSet::axis_key(static_cast<int>(axis)));
    }
  }

  // Calls emit(key of the column, value).
  template <class Emit>
  void walk(const std::vector<int>& index, Emit&& emit) {
    index_ = index.data();
    int total = 0;
    std::uint64_t key = 0;
    for (std::size_t axis = index.size(); axis-- > 0;) {
      later_[axis] = total;
      total += index[axis];
      key += axis_keys_[axis] * static_cast<std::uint64_t>(index[axis]);
    }
    descend(0, static_cast<int>(nodes_.size()), key, total, 1, emit);
  }

 private:
  template <class Emit>
  void descend(int first, int last, std::uint64_t key, int total, double product, Emit& emit) const {
    for (int position = first; position < last; position = nodes_[position].end) {
      const Terms::Node& node = nodes_[position];
      const int own = index_[node.axis];
      for (const auto& [column, value] : tables_[node.axis]->row(node.degree, own)) {
        const int next_total = total + column - own;
        if (next_total - later_[node.axis] > degree_) break;  // later axes cannot bring it back
        const std::uint64_t next_key = key + axis_keys_[node.axis] * static_cast<std::uint64_t>(column - own);
        const double next = product * value;
        if (node.coefficient != 0 && next_total <= degree_) emit(next_key, next * node.coefficient);
        if (position + 1 < node.end) descend(position + 1, node.end, next_key, next_total, next, emit);
      }
    }
  }

  const std::vector<Terms::Node>& nodes_;
  const AxisTables& tables_;
  int degree_;
  std::vector<int> later_;  // the row's total degree on the axes after each
  std::vector<std::uint64_t> axis_keys_;
  const int* index_ = nullptr;
};

using SparseRow = std::vector<ProductTable::Entry>;

void append_slice(const std::array<SparseRow, kSlice>& rows, SlicedMatrix& matrix) {
  const std::size_t width = std::ranges::max(rows, {}, &SparseRow::size).size();
  const std::size_t start = matrix.values.size();
  matrix.columns.resize(start + width * kSlice);
  matrix.values.resize(start + width * kSlice);
  for (std::size_t lane = 0; lane < kSlice; ++lane) {
    for (std::size_t j = 0; j < rows[lane].size(); ++j) {
      matrix.columns[start + j * kSlice + lane] = rows[lane][j].column;
      matrix.values[start + j * kSlice + lane] = rows[lane][j].value;
    }
  }
  matrix.starts.push_back(static_cast<long long>(matrix.values.size()));
  matrix.roundings = std::max(matrix.roundings, static_cast<double>(width));
}

// A uniform index of total degree at most `degree`: the gaps in a random arrangement of stars and bars.
void draw_index(Random& random, int degree, std::vector<int>& index) {
  std::ranges::fill(index, 0);
  for (std::size_t axis = 0; axis < index.size() && degree > 0;) {
    if (random.uniform() * static_cast<double>(degree + index.size() - axis) < degree) {
      ++index[axis];
      --degree;
    } else {
      ++axis;
    }
  }
}

}  // namespace

void SlicedMatrix::multiply(int order, const double* x, double* result) const {
  const SlicedView matrix = view();
  int row = 0;
  for (; row < order; row += kSlice) multiply_rows<kSlice>(matrix, row, x, result + row);
  std::fill(result + order, result + row, 0.0);
}

std::optional<SlicedMatrix> assemble(const Terms& terms, const AxisTables& tables, const IndexSet& basis,
                                     int degree, double width, Monitor& monitor) {
  const int order = basis.size(degree);
  SlicedMatrix matrix;
  const auto expected = static_cast<std::size_t>(std::min<double>(width, order) * (order + kSlice));
  matrix.columns.reserve(expected);
  matrix.values.reserve(expected);

  RowWalker walker(terms, tables, degree);
  std::vector<int> index(tables.size());
  std::vector<int> positions(order, -1);
  std::array<SparseRow, kSlice> rows;
  for (int first = 0; first < order; first += kSlice) {
    if (monitor.stopped()) return std::nullopt;
    for (int lane = 0; lane < kSlice; ++lane) {
      SparseRow& row = rows[lane];
      row.clear();
      if (first + lane >= order) continue;
      std::ranges::fill(index, 0);
      basis.scatter(first + lane, index.data());
      walker.walk(index, [&](std::uint64_t key, double value) {
        const int column = basis.find(key);
        if (positions[column] < 0) {
          positions[column] = static_cast<int>(row.size());
          row.push_back({column, value});
        } else {
          row[positions[column]].value += value;
        }
      });
      for (const auto& entry : row) positions[entry.column] = -1;
    }
    append_slice(rows, matrix);
  }

  // A contribution is a product of at most `depth` table entries and a coefficient. It passes through at
  // most one addition per term here, and one multiplication and a row's additions in a product.
  double table_roundings = 0;
  for (const ProductTable* table : tables) table_roundings = std::max(table_roundings, table->roundings());
  matrix.roundings += terms.depth * (table_roundings + 1) + static_cast<double>(terms.nodes.size()) + 2;
  return matrix;
}

double estimate_width(const Terms& terms, const AxisTables& tables, int degree) {
  constexpr int kSlices = 4;
  Random random(0);
  RowWalker walker(terms, tables, degree);
  std::vector<int> index(tables.size());
  std::vector<std::uint64_t> keys;
  const auto drop_repeats = [&] {
    std::ranges::sort(keys);
    keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
  };
  double sum = 0;
  for (int slice = 0; slice < kSlices; ++slice) {
    std::size_t widest = 0;
    for (int lane = 0; lane < kSlice; ++lane) {
      draw_index(random, degree, index);
      keys.clear();
      walker.walk(index, [&](std::uint64_t key, double) { keys.push_back(key); });
      drop_repeats();
      widest = std::max(widest, keys.size());
    }
    sum += static_cast<double>(widest);
  }
  return 1.1 * sum / kSlices + 1;
}

}  // namespace infimum::density
