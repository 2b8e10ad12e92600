// The linear algebra of the simplex method.
//
// Constraint j < n is the variable x_j, and constraint n + i is row i. A vertex holds n of them. Only the
// matrix of the held rows and the variables that are not held is inverted, explicitly: it is small, and
// a row that is not held costs no more than its own entries.
#pragma once

#include <span>
#include <vector>

namespace infimum::lp {

struct Entry {
  int index;
  double value;
};

class Vertex {
 public:
  explicit Vertex(int variables);

  int variables() const { return variables_; }
  int constraints() const { return variables_ + static_cast<int>(starts_.size()) - 1; }
  std::span<const Entry> row(int constraint) const {
    const int i = constraint - variables_;
    return {entries_.data() + starts_[i], entries_.data() + starts_[i + 1]};
  }
  bool holds(int constraint) const { return (place_[constraint] < 0) == (constraint < variables_); }
  const std::vector<int>& held_rows() const { return rows_; }
  // About how many multiplications have been done.
  std::size_t work() const { return work_; }
  std::size_t bytes() const { return sizeof(double) * inverse_.size() + sizeof(Entry) * entries_.size(); }

  int add_row(std::span<const Entry> entries);
  // Removes the rows that are not `kept`, none of which is held. The others keep their order.
  void remove_rows(const std::vector<bool>& kept);
  // Holds all variables and no row.
  void release_rows();

  // Writes a linear form, or a constraint, as a combination of the held constraints.
  void express(std::span<const Entry> form, std::vector<Entry>& weights);
  void express(int constraint, std::vector<Entry>& weights);
  // The change of every constraint when the held ones change as listed, or else not at all.
  void respond(std::span<const Entry> changes, std::vector<double>& response);
  // The same for the variables alone.
  void respond_in_variables(std::span<const Entry> changes, std::vector<double>& response);
  // Holds `entering` in place of `leaving`, given the weights of the former and the response to a unit change
  // of the latter.
  void exchange(int entering, int leaving, std::span<const Entry> weights,
                const std::vector<double>& response);

 private:
  double* inverse_row(std::size_t position) { return inverse_.data() + position * stride_; }
  void make_room();

  int variables_;
  std::vector<std::size_t> starts_{0};
  std::vector<Entry> entries_;
  std::vector<int> rows_, basics_;  // the held rows, and the variables that are not held
  std::vector<int> place_;          // each constraint's position in one of those two lists, or -1
  std::vector<double> inverse_;     // one row for each basic variable, one column for each held row
  std::size_t stride_ = 0;
  std::size_t work_ = 0;
  std::vector<double> dense_, by_row_;
  std::vector<Entry> sparse_;
};

}  // namespace infimum::lp
