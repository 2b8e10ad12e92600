#include "feasible/room.hpp"

namespace infimum::feasible {
namespace {

constexpr double kLeastPivot = 1e-9;
constexpr int kMostSweeps = 200;

// The change that would put the value in its range.
double shortfall(const Unknown& u) {
  if (u.value < u.lower + u.margin) return u.lower + u.margin - u.value;
  return std::min(u.upper - u.margin - u.value, 0.0);
}

class Simplex {
 public:
  Simplex(Tableau& table, std::vector<Unknown>& unknowns)
      : table_(table), unknowns_(unknowns), hopeless_(unknowns.size()) {}

  void run() {
    for (int c = 0; c < table_.columns(); ++c) move(c, shortfall(unknowns_[table_.nonbasic(c)]));
    const int patience = 2 * static_cast<int>(unknowns_.size()) + 10;
    for (int steps = 0; steps < 4 * patience; ++steps) {
      // Taking the least numbers, which is Bland's rule, is slow but cannot cycle.
      const bool in_order = steps > patience;
      const int row = leaving(in_order);
      if (row < 0) return;
      const double change = shortfall(unknowns_[table_.basic(row)]);
      const int column = entering(row, change, in_order);
      if (column < 0) {
        give_up_margins(row);
        continue;
      }
      Unknown& leaves = unknowns_[table_.basic(row)];
      move(column, change / table_(row, column));
      leaves.value = change > 0 ? leaves.lower + leaves.margin : leaves.upper - leaves.margin;
      table_.exchange(row, column);
    }
  }

 private:
  void move(int column, double change) {
    if (change == 0) return;
    Unknown& u = unknowns_[table_.nonbasic(column)];
    u.value += change;
    for (int r = 0; r < table_.rows(); ++r) unknowns_[table_.basic(r)].value += table_(r, column) * change;
  }

  int leaving(bool in_order) {
    int best = -1;
    double worst = 0;
    for (int r = 0; r < table_.rows(); ++r) {
      const int k = table_.basic(r);
      const Unknown& u = unknowns_[k];
      const double miss = std::abs(shortfall(u));
      if (hopeless_[k] || !(miss > std::max(u.noise, u.margin / 4))) continue;
      const double score = in_order ? 1.0 / (k + 1) : miss;
      if (score > worst) best = r, worst = score;
    }
    return best;
  }

  int entering(int row, double change, bool in_order) {
    int best = -1;
    double largest = 0;
    for (int c = 0; c < table_.columns(); ++c) {
      const double entry = table_(row, c);
      if (std::abs(entry) < kLeastPivot) continue;
      const Unknown& u = unknowns_[table_.nonbasic(c)];
      const double room =
          (entry > 0) == (change > 0) ? u.upper - u.margin - u.value : u.value - (u.lower + u.margin);
      if (!(room > 1e-6 * u.noise)) continue;
      // One that has room for the whole step will not have to leave again.
      const double score = in_order
                               ? 1.0 / (table_.nonbasic(c) + 1)
                               : std::abs(entry) * (room * std::abs(entry) < std::abs(change) ? 1e-3 : 1);
      if (score > largest) best = c, largest = score;
    }
    return best;
  }

  // The row is a sum of conditions that cannot all have room.
  void give_up_margins(int row) {
    const auto tighten = [](Unknown& u) {
      u.tight = true;
      return std::exchange(u.margin, 0) > 0;
    };
    bool relaxed = tighten(unknowns_[table_.basic(row)]);
    for (int c = 0; c < table_.columns(); ++c) {
      Unknown& u = unknowns_[table_.nonbasic(c)];
      if (std::abs(table_(row, c)) < kLeastPivot || !tighten(u)) continue;
      relaxed = true;
      move(c, (u.value - u.lower < u.upper - u.value ? u.lower : u.upper) - u.value);
    }
    if (!relaxed) hopeless_[table_.basic(row)] = true;
  }

  Tableau& table_;
  std::vector<Unknown>& unknowns_;
  std::vector<bool> hopeless_;
};

}  // namespace

void make_room(Tableau& table, std::vector<Unknown>& unknowns) { Simplex(table, unknowns).run(); }

void make_room(const SparseRows& rows, std::vector<Unknown>& unknowns, Budget& budget) {
  const std::size_t columns = unknowns.size() - rows.size();
  for (std::size_t c = 0; c < columns; ++c) unknowns[c].value = shortfall(unknowns[c]);
  bool moved = true;
  for (int sweep = 0; moved && sweep < kMostSweeps; ++sweep) {
    moved = false;
    for (std::size_t r = 0; r < rows.size(); ++r) {
      Unknown& u = unknowns[columns + r];
      double norm = u.value = 0;
      for (const auto& [c, entry] : rows[r]) u.value += entry * unknowns[c].value, norm += entry * entry;
      budget.spend(10.0 * rows[r].size());
      const double change = shortfall(u);
      if (!(norm > 0 && std::abs(change) > std::max(u.noise, u.margin / 4))) continue;
      moved = true;
      for (const auto& [c, entry] : rows[r]) {
        unknowns[c].value += change * entry / norm;
        unknowns[c].value += shortfall(unknowns[c]);
      }
    }
  }
}

}  // namespace infimum::feasible
