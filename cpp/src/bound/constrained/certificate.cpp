#include "bound/constrained/certificate.hpp"

#include <bit>

namespace infimum::constrained {
namespace {

using lifted::Operation;

// Codes are digits of a whole number below 2^53. None is below -offset or above three times as much.
struct Digits {
  explicit Digits(const lifted::Program& program)
      : offset(program.size() + 8),
        bits(std::bit_width(4 * static_cast<unsigned>(offset))),
        count(53 / bits) {}

  int offset;
  unsigned bits;
  std::size_t count;
};

void unpack(std::span<const double> hint, const Digits& digits, Derivation& into) {
  if (hint.empty()) return;
  const auto codes = static_cast<std::size_t>(hint[0]);
  for (std::size_t i = 0; i < codes; ++i) {
    const std::uint64_t shifted =
        static_cast<std::uint64_t>(hint[1 + i / digits.count]) >> (i % digits.count * digits.bits);
    into.codes.push_back(static_cast<int>(shifted & ((std::uint64_t{1} << digits.bits) - 1)) - digits.offset);
  }
  const std::span<const double> numbers = hint.subspan(1 + (codes + digits.count - 1) / digits.count);
  into.numbers.insert(into.numbers.end(), numbers.begin(), numbers.end());
}

record::Record write_program(const lifted::Program& program) {
  record::List operations;
  record::List rationals;
  std::vector<std::int32_t> left;
  std::vector<std::int32_t> right;
  std::vector<std::int32_t> counts;
  std::vector<std::int32_t> operands;
  for (const lifted::Column& column : program.columns) {
    operations.emplace_back(
        column.operation == Operation::constant ? "pi" : std::string(graph::traits(column.operation).name));
    left.push_back(column.left);
    right.push_back(column.operation == Operation::integer_power ? column.integer : column.right);
    if (!column.is_sum()) continue;
    counts.push_back(static_cast<std::int32_t>(column.terms.size()));
    rationals.emplace_back(column.offset.exact.text());
    for (const lifted::Term& term : column.terms) {
      operands.push_back(term.column);
      rationals.emplace_back(term.coefficient.exact.text());
    }
  }
  return {{"operations", std::move(operations)},
          {"left", record::Array(std::move(left))},
          {"right", record::Array(std::move(right))},
          {"counts", record::Array(std::move(counts))},
          {"operands", record::Array(std::move(operands))},
          {"rationals", std::move(rationals)},
          {"objective", program.objective}};
}

record::Record write_witness(const Witness& witness) {
  record::List values;
  for (const Rational& value : witness.values) values.emplace_back(value.text());
  return {{"values", std::move(values)}, {"free", record::Array(witness.free)}};
}

}  // namespace

std::vector<double> pack(const Derivation& derivation, const lifted::Program& program) {
  const Digits digits(program);
  const std::size_t codes = derivation.codes.size();
  std::vector<double> hint;
  hint.reserve(2 + codes / digits.count + derivation.numbers.size());
  hint.push_back(static_cast<double>(codes));
  for (std::size_t first = 0; first < codes; first += digits.count) {
    std::uint64_t number = 0;
    for (std::size_t i = std::min(first + digits.count, codes); i-- > first;) {
      number = (number << digits.bits) | static_cast<std::uint64_t>(derivation.codes[i] + digits.offset);
    }
    hint.push_back(static_cast<double>(number));
  }
  hint.insert(hint.end(), derivation.numbers.begin(), derivation.numbers.end());
  return hint;
}

record::Record write_proof(const lifted::Program& program, const ProofTree& tree,
                           const std::optional<Witness>& witness) {
  const Digits digits(program);
  Derivation steps;
  std::vector<const ProofNode*> pending;
  if (tree.lower_bound > -kInfinity) pending.push_back(tree.root);
  while (!pending.empty()) {
    const ProofNode& node = *pending.back();
    pending.pop_back();
    unpack(node.hint, digits, steps);
    if (node.step == Step::leaf || node.lower >= tree.lower_bound) {
      steps.codes.push_back(kLeaf);
      continue;
    }
    steps.codes.insert(steps.codes.end(), {kSplit, node.axis});
    steps.numbers.push_back(node.numbers.front());
    pending.insert(pending.end(), {node.second, node.first});
  }
  record::Record proof{{"kind", "constrained"}, {"program", write_program(program)}};
  proof.emplace_back("codes", record::Array(std::move(steps.codes)));
  proof.emplace_back("numbers", record::Array(std::move(steps.numbers)));
  if (witness) proof.emplace_back("witness", write_witness(*witness));
  return proof;
}

}  // namespace infimum::constrained
