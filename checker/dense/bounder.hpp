// Proves f >= 0 on boxes, for a polynomial, a Fourier series or a mixture.
#pragma once

#include "dense/expander.hpp"
#include "dense/net.hpp"

namespace checker::dense {

// A box gets its patch from that of a box around it, less the terms that have faded. Where the error so
// gathered is what decides, f is expanded afresh.
class DenseBounder : public Bounder {
 public:
  // With `refute`, a box on which f is proved to fall below 0 throws Rejected.
  DenseBounder(const Products& f, bool refute) : expander_(f), refute_(refute) {}

  void enter(const Sides& box) override;
  // A hint is a point and then the shifts alpha, d numbers each.
  bool leaf(const Sides& box, std::span<const double> hint) override;
  bool face(const Sides& box, size_t axis, bool upper) override;

 private:
  struct Level {
    Sides box;
    bool tried = false;
    std::optional<Patch> patch;
  };

  Patch* patch_on(const Sides& box);
  static void inherit(Level& level, const Level& parent);
  void make_patch(Level& level, bool has_children);
  bool renew(Patch& patch, const Sides& box, double aim);

  Expander expander_;
  Net net_;
  bool refute_;
  std::vector<Level> path_;  // each box holds the next
};

}  // namespace checker::dense
