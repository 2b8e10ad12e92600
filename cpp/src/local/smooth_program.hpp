// A program restated for Newton's method: minimise one step of a tape over a box, with g_i >= 0 or g_i = 0.
// Extra variables stand for kinks, for operands that could leave a function's domain (their bounds then keep
// them inside), and for operands of so many variables that the Hessian would be dense.
#pragma once

#include <vector>

#include "lifted/program.hpp"

namespace infimum::local {

struct SmoothProgram {
  explicit SmoothProgram(const lifted::Program& program);

  // The operands of a step are the edges from `first` up to `last`. A sum is `constant` plus the operands
  // times their weights, and a power with one operand has the exponent `constant`.
  struct Step {
    graph::Operation operation;
    int first;
    int last;
    int integer = 0;  // the index of a variable, or the exponent of an integer power
    double constant = 0;
  };
  struct Edge {
    int step;
    int operand;
  };
  struct Variable {
    int step;
    int source;  // the step that an extra variable stands for, else -1
    double lower;
  };
  // g = sign (the step - bound).
  struct Constraint {
    int step;
    double sign;
    double bound;
    bool is_equation;
    int row;  // of the program, or -1
  };

  std::vector<Step> steps;
  std::vector<Edge> edges;
  std::vector<double> weights;      // one for each edge
  std::vector<Variable> variables;  // the program's come first
  std::vector<Constraint> constraints;
  int objective = 0;
  // The variables that step k depends on are support[first_support[k]] up to support[first_support[k + 1]].
  std::vector<int> first_support{0};
  std::vector<int> support;
};

}  // namespace infimum::local
