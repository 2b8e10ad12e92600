#include "solve/series_search.hpp"

#include <algorithm>

#include "bound/dense/bounder.hpp"
#include "local/descent.hpp"
#include "search/bracket.hpp"

namespace infimum {
namespace {

Result search_rounded(const Formula& formula, const Series& series, const SeriesForm::Rounding& rounding,
                      const Box& box, const Settings& settings, Stage& stage) {
  const std::size_t d = box.lower.size();
  const auto lowered = [&](double bound) { return add_down(bound, -rounding.error); };
  const auto to_series = [&](std::vector<double> points) {
    for (std::size_t i = 0; i < points.size(); ++i) {
      const std::size_t l = i % d;
      points[i] = std::clamp(points[i] * rounding.scales[l], rounding.box.lower[l], rounding.box.upper[l]);
    }
    return points;
  };
  const auto to_formula = [&](std::vector<double> t) {
    for (std::size_t l = 0; l < t.size(); ++l)
      t[l] = std::clamp(t[l] / rounding.scales[l], box.lower[l], box.upper[l]);
    return t.empty() ? Point{} : attained(formula, std::move(t));
  };
  const auto outward = [&](const Progress& progress) {
    Point point = to_formula(progress.x);
    return Progress{lowered(progress.lower_bound), point.value, progress.seconds, std::move(point.x)};
  };
  Settings own = settings;
  own.atol *= 0.9;
  own.rtol *= 0.9;
  if (own.target) own.target = add_up(*own.target, rounding.error);
  own.cutoff += rounding.error;
  own.starts = to_series(settings.starts);
  Stage inner(stage, {outward, to_series});
  Result result = search_series(series, rounding.box, own, inner);

  Point best = to_formula(result.x);
  result.x = std::move(best.x);
  result.upper_bound = best.value;
  result.lower_bound = lowered(result.lower_bound);
  if (result.status == Status::optimal && !closes(settings, result.lower_bound, result.upper_bound)) {
    result.status = Status::precision_limit;
  }
  if (const auto proof = result.proof) {
    result.proof = make_proof(lowered(proof->lower_bound), [proof] {
      record::Record all{{"kind", "formula"}, {"form", "series"}, {"lower_bound", proof->lower_bound}};
      all.emplace_back("proof", proof->write());
      return all;
    });
  }
  return result;
}

}  // namespace

Result search_series(const Series& series, const Box& box, const Settings& settings, Stage& stage) {
  return stage.search(series, box, settings, dense_bounders(series, box, settings), "dense");
}

std::optional<Result> search_form(const Formula& formula, const SeriesForm& form, const Box& box,
                                  const Settings& settings, Stage& stage) {
  try {
    if (!form.rounding) return search_series(*form.series, box, settings, stage);
    // The torus would join minimisers on opposite faces, which a formula keeps apart.
    if (settings.all_minimizers) return std::nullopt;
    return search_rounded(formula, *form.series, *form.rounding, box, settings, stage);
  } catch (const InputError&) {
    return std::nullopt;
  }
}

}  // namespace infimum
