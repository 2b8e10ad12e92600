#include "problem/functions.hpp"

#include <algorithm>

#include "expression/normal_form.hpp"
#include "infimum/least_squares.hpp"

namespace infimum {
namespace {

using graph::Operation;

InputError unknown_kind() { return InputError{"only a Series or a Formula can be bounded"}; }

// A checker writes a series as the same nodes.
class SeriesWriter {
 public:
  explicit SeriesWriter(int dimension) : dimension_(dimension), form_(dimension) {
    for (int axis = 0; axis < dimension; ++axis) x_.push_back(form_.variable(axis));
  }

  graph::ExactGraph write(const Series& series) {
    if (const auto* polynomial = dynamic_cast<const Polynomial*>(&series)) {
      add_terms(*polynomial);
    } else if (const auto* fourier = dynamic_cast<const FourierPolynomial*>(&series)) {
      add_terms(*fourier);
    } else if (const auto* mixture = dynamic_cast<const KernelMixture*>(&series)) {
      add_terms(*mixture);
    } else {
      throw unknown_kind();
    }
    return form_.finish(form_.add(terms_), series.periodic());
  }

 private:
  int number(double value) { return form_.constant(Rational::of(value)); }
  int times(double factor, int node) { return form_.multiply(number(factor), node); }
  int angle(int node) { return form_.multiply(times(2, form_.pi()), node); }

  // T_(a + b) = 2 T_a T_b - T_(a - b). Few levels keep the enclosures tight.
  int chebyshev(int axis, int n) {
    if (n == 1) return x_[axis];
    if (const auto known = chebyshev_.find({axis, n}); known != chebyshev_.end()) return known->second;
    const int doubled = times(2, form_.multiply(chebyshev(axis, n / 2), chebyshev(axis, n - n / 2)));
    return chebyshev_[{axis, n}] = form_.subtract(doubled, n % 2 == 1 ? x_[axis] : number(1));
  }

  void add_terms(const Polynomial& f) {
    for (int axis = 0; axis < f.domain().dimension(); ++axis) {
      const Rational a = Rational::of(f.domain().lower[axis]);
      const Rational b = Rational::of(f.domain().upper[axis]);
      x_[axis] =
          form_.divide(form_.subtract(x_[axis], form_.constant((a + b) / 2)), form_.constant((b - a) / 2));
    }
    for (std::size_t k = 0; k < f.coefficients().size(); ++k) {
      if (f.coefficients()[k] == 0) continue;
      int product = number(1);
      for (int axis = 0; axis < dimension_; ++axis) {
        const int n = f.indices()[k * dimension_ + axis];
        if (n == 0) continue;
        product = form_.multiply(
            product, f.basis() == Basis::chebyshev ? chebyshev(axis, n) : form_.integer_power(x_[axis], n));
      }
      terms_.push_back(times(f.coefficients()[k], product));
    }
  }

  void add_terms(const FourierPolynomial& f) {
    for (std::size_t k = 0; k < f.cosines().size(); ++k) {
      std::vector<int> phase;
      for (int axis = 0; axis < dimension_; ++axis) {
        if (const int w = f.indices()[k * dimension_ + axis]) phase.push_back(times(w, x_[axis]));
      }
      if (phase.empty()) {
        terms_.push_back(number(f.cosines()[k]));
        continue;
      }
      const int argument = angle(form_.add(phase));
      if (f.cosines()[k] != 0)
        terms_.push_back(times(f.cosines()[k], form_.node(Operation::cos, {argument})));
      if (f.sines()[k] != 0) terms_.push_back(times(f.sines()[k], form_.node(Operation::sin, {argument})));
    }
  }

  void add_terms(const KernelMixture& f) {
    terms_.push_back(number(f.constant()));
    for (std::size_t k = 0; k < f.weights().size(); ++k) {
      std::vector<int> sum{number(-dimension_)};
      for (int axis = 0; axis < dimension_; ++axis) {
        const int offset = form_.subtract(x_[axis], number(f.anchors()[k * dimension_ + axis]));
        sum.push_back(form_.node(Operation::cos, {angle(offset)}));
      }
      terms_.push_back(times(f.weights()[k], form_.node(Operation::exp, {times(f.scale(), form_.add(sum))})));
    }
  }

  int dimension_;
  graph::NormalForm form_;
  std::vector<int> x_;
  std::vector<int> terms_;
  std::map<std::pair<int, int>, int> chebyshev_;
};

int rewritten(graph::NormalForm& form, Operation operation, std::vector<int> operands, int integer) {
  switch (operation) {
    case Operation::add:
      return form.add(std::move(operands));
    case Operation::negate:
      return form.negate(operands[0]);
    case Operation::multiply:
      return form.multiply(operands[0], operands[1]);
    case Operation::divide:
      return form.divide(operands[0], operands[1]);
    case Operation::integer_power:
      return form.integer_power(operands[0], integer);
    case Operation::power:
      return form.power(operands[0], operands[1]);
    default:
      return form.node(operation, operands, integer);
  }
}

// The sum of squares, row by row.
graph::ExactGraph written_out(const LeastSquares& f) {
  const graph::ExactGraph& residual = *as_graph(f.residual());
  const int d = f.dimension();
  graph::NormalForm form(d);
  std::vector<int> moved(residual.size());
  std::vector<int> squares;
  for (std::size_t row = 0; row < f.rows(); ++row) {
    for (int k = 0; k < residual.size(); ++k) {
      const Operation operation = residual.operation(k);
      const int integer = residual.integer(k);
      std::vector<int> operands;
      for (const int a : residual.operands(k)) operands.push_back(moved[a]);
      if (const Rational* value = residual.rational(k)) {
        moved[k] = form.constant(*value);
      } else if (operation == Operation::variable && integer >= d) {
        moved[k] = form.constant(Rational::of(f.table()[row * f.columns() + integer - d]));
      } else {
        moved[k] = rewritten(form, operation, std::move(operands), integer);
      }
    }
    squares.push_back(form.integer_power(moved.back(), 2));
  }
  return form.finish(form.add(std::move(squares)));
}

std::vector<double> opposite(std::vector<double> values) {
  for (double& value : values) value = -value;
  return values;
}

}  // namespace

bool is_exact(const Series& series) {
  if (const auto* f = dynamic_cast<const Polynomial*>(&series)) {
    const auto zero = [](double value) { return value == 0; };
    return std::ranges::all_of(f->corrections(), zero) && std::ranges::all_of(f->radii(), zero);
  }
  const auto* fourier = dynamic_cast<const FourierPolynomial*>(&series);
  return fourier == nullptr || fourier->radius() == 0;
}

std::shared_ptr<const graph::ExactGraph> as_graph(const Function& function) {
  if (const auto* formula = dynamic_cast<const Formula*>(&function); formula != nullptr && formula->exact()) {
    return formula->exact();
  }
  if (const auto* fit = dynamic_cast<const LeastSquares*>(&function)) {
    return std::make_shared<const graph::ExactGraph>(written_out(*fit));
  }
  const auto* series = dynamic_cast<const Series*>(&function);
  if (series == nullptr) throw unknown_kind();
  if (!is_exact(*series))
    throw InputError("a series with corrections or radii cannot be written as a formula");
  return std::make_shared<const graph::ExactGraph>(SeriesWriter(series->dimension()).write(*series));
}

const Series* saved_as_series(const Function& function) {
  const auto* f = dynamic_cast<const Polynomial*>(&function);
  if (f != nullptr && f->basis() == Basis::monomial && !f->domain().lower.empty()) return nullptr;
  const auto* series = dynamic_cast<const Series*>(&function);
  return series != nullptr && is_exact(*series) ? series : nullptr;
}

std::shared_ptr<const Function> negated(const Function& function) {
  const int d = function.dimension();
  if (const auto* f = dynamic_cast<const Polynomial*>(&function)) {
    return std::make_shared<Polynomial>(f->basis(), d, f->indices(), opposite(f->coefficients()),
                                        opposite(f->corrections()), f->radii(), f->domain());
  }
  if (const auto* f = dynamic_cast<const FourierPolynomial*>(&function)) {
    return std::make_shared<FourierPolynomial>(d, f->indices(), opposite(f->cosines()), opposite(f->sines()),
                                               f->radius());
  }
  if (const auto* f = dynamic_cast<const KernelMixture*>(&function)) {
    return std::make_shared<KernelMixture>(d, -f->constant(), opposite(f->weights()), f->anchors(),
                                           f->scale());
  }
  return std::make_shared<Formula>(
      std::make_shared<const graph::ExactGraph>(graph::negated(*as_graph(function))));
}

}  // namespace infimum
