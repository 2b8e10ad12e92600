// What a caller with exact algebra and conic solvers, which is the Python package, can add to a search.
#pragma once

#include <exception>
#include <functional>
#include <optional>

#include "expression/exact.hpp"
#include "infimum/series.hpp"
#include "search/sweep.hpp"

namespace infimum {

// A series that stands for a formula on a box.
struct SeriesForm {
  // For each x of the box there is a t of `box` with |f(x) - series(t)| <= error. It is near scales * x.
  struct Rounding {
    Box box;
    double error;
    std::vector<double> scales;
  };

  std::shared_ptr<const Series> series;
  std::optional<Rounding> rounding;  // none if the series encloses the formula itself
};

struct SeriesOffer {
  double size = 0;  // about how many coefficients their tensors have
  // Each is made only if those before it fail. It may turn out not to exist.
  std::vector<std::function<std::optional<SeriesForm>()>> forms{};
};

// An advisor throws this to end the search as interrupted.
struct Interruption : std::exception {};

// Either function may be empty. Both are called on the caller's thread, while no other works.
struct Advisor {
  // Forms of a formula, or of one of its groups, whose tensors have at most `max_size` coefficients.
  std::function<SeriesOffer(const graph::ExactGraph& formula, const Box& box, double max_size)>
      series_forms{};
  // Called once, when the searches have counted `patience` work for each thread. It may try other methods,
  // and returns a point to go on from, or an empty one. The search has lost nothing meanwhile. Under
  // constraints it is called again whenever the work has doubled.
  std::function<std::vector<double>(const Progress& progress)> interlude{};
  std::uint64_t patience = kAllWork;
};

}  // namespace infimum
