// Problem files and certificates, in the formats of docs/formats.md and docs/certificates.md.
#include <algorithm>
#include <set>

#include "core/rounding.hpp"
#include "infimum/certificate.hpp"
#include "problem/fingerprint.hpp"
#include "problem/functions.hpp"
#include "problem/json.hpp"
#include "problem/text.hpp"

namespace infimum {
namespace {

using record::List;
using record::Record;

template <class Item>
List listed(const std::vector<Item>& items) {
  return List(items.begin(), items.end());
}

template <class Number>
List rows(const std::vector<Number>& table, int width) {
  List all;
  for (auto row = table.begin(); row != table.end(); row += width) all.emplace_back(List(row, row + width));
  return all;
}

List pairs(const Box& box) {
  const auto end = [](double number) {
    return std::isfinite(number) ? record::Value(number) : record::Value();
  };
  List all;
  for (int l = 0; l < box.dimension(); ++l) all.emplace_back(List{end(box.lower[l]), end(box.upper[l])});
  return all;
}

record::Value objective_record(const Function& function, const std::vector<std::string>& variables) {
  const Series* series = saved_as_series(function);
  const int d = function.dimension();
  if (const auto* f = dynamic_cast<const Polynomial*>(series)) {
    Record fields{{"basis", f->basis() == Basis::monomial ? "monomial" : "chebyshev"},
                  {"indices", rows(f->indices(), d)},
                  {"coefficients", listed(f->coefficients())}};
    if (!f->domain().lower.empty()) fields.emplace_back("domain", pairs(f->domain()));
    return fields;
  }
  if (const auto* f = dynamic_cast<const FourierPolynomial*>(series)) {
    return Record{{"basis", "fourier"},
                  {"indices", rows(f->indices(), d)},
                  {"cos", listed(f->cosines())},
                  {"sin", listed(f->sines())}};
  }
  if (const auto* f = dynamic_cast<const KernelMixture*>(series)) {
    return Record{{"basis", "kernel-mixture"},
                  {"constant", f->constant()},
                  {"weights", listed(f->weights())},
                  {"anchors", rows(f->anchors(), d)},
                  {"scale", f->scale()}};
  }
  return formula_text(*as_graph(function), variables);
}

std::vector<std::string> checked_names(const Problem& problem) {
  std::vector<std::string> names;
  std::set<std::string> seen;
  for (int axis = 0; axis < problem.dimension(); ++axis) {
    const std::string& name = names.emplace_back(variable_name(problem, axis));
    if (name.empty() || std::ranges::any_of(name, [](unsigned char c) { return c < 32 || c == 127; })) {
      throw InputError("the name of variable " + std::to_string(axis + 1) + " is empty or not printable");
    }
    if (!seen.insert(name).second) throw InputError("the variable '" + name + "' is declared twice");
  }
  return names;
}

const char* sense_text(Sense sense) { return sense == Sense::maximize ? "maximize" : "minimize"; }

}  // namespace

void save_problem(const Problem& problem, const std::string& path) {
  problem.validate();
  const std::vector<std::string> names = checked_names(problem);
  Record document{{"infimum", problem.integers.empty() ? 1 : 2},
                  {"sense", sense_text(problem.sense)},
                  {"variables", listed(names)},
                  {"bounds", pairs(problem.bounds)}};
  List integers;
  for (const int axis : std::set(problem.integers.begin(), problem.integers.end()))
    integers.emplace_back(names[axis]);
  if (!integers.empty()) document.emplace_back("integers", std::move(integers));
  document.emplace_back("objective", objective_record(*problem.objective, names));
  List constraints;
  for (const Constraint& one : problem.constraints) {
    constraints.emplace_back(formula_text(*as_graph(*one.function), names) + ' ' + relation_text(one) + " 0");
  }
  if (!constraints.empty()) document.emplace_back("constraints", std::move(constraints));
  write_atomically(path, json_text(document));
}

void save_certificate(const Problem& problem, const Result& result, const std::string& path) {
  problem.validate();
  if (!result.proof)
    throw InputError("the result has no proof: none was found, or Settings::record_proof was off");
  if (!result.x.empty() && std::ssize(result.x) != problem.dimension()) {
    throw InputError("the result is for another problem: its point has " + std::to_string(result.x.size()) +
                     " coordinates, and not " + std::to_string(problem.dimension()));
  }
  Record proof = result.proof->write();
  for (const auto& [name, value] : proof) {
    const auto* text = std::get_if<std::string>(&value.content);
    if (name == "bounder" && text != nullptr && *text == "kernel") {
      throw InputError("only the Python package writes certificates of the kernel method");
    }
  }
  Interval claim{result.lower_proved ? result.lower_bound : -kInfinity,
                 result.upper_proved ? result.upper_bound : kInfinity};
  if (result.sense == Sense::maximize) {
    claim.upper = std::max(claim.upper, -result.proof->lower_bound);
  } else {
    claim.lower = std::min(claim.lower, result.proof->lower_bound);
  }
  const bool has_point = std::ssize(result.x) == problem.dimension() && result.status != Status::infeasible;
  Record document{{"infimum_certificate", 1},
                  {"problem_hash", fingerprint(problem)},
                  {"sense", sense_text(result.sense)},
                  {"lower_bound", claim.lower},
                  {"upper_bound", claim.upper},
                  {"confidence", result.confidence},
                  {"x", has_point ? record::Value(listed(result.x)) : record::Value()}};
  document.emplace_back("proof", std::move(proof));
  write_atomically(path, json_text(document));
}

}  // namespace infimum
