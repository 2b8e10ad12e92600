// The record of a search, from which a certificate is made.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <span>
#include <vector>

#include "problem/proof.hpp"

namespace infimum {

// The values are part of the certificate format.
enum class Step : std::uint8_t { leaf = 0, split = 1, face = 2, narrow = 3, ends = 4 };

struct ProofNode {
  double lower = 0;
  std::span<const double> hint{};
  std::span<const double>
      numbers{};  // the point of a split or a face; the lower then upper ends of a narrowing
  ProofNode* first = nullptr;
  ProofNode* second = nullptr;
  int axis = 0;
  Step step = Step::leaf;
};

// One thread's storage for nodes. Their addresses never change.
class ProofArena {
 public:
  ProofNode* node();
  std::span<const double> keep(std::span<const double> numbers);
  std::size_t bytes() const { return bytes_; }

 private:
  std::vector<std::vector<ProofNode>> nodes_;
  std::vector<std::vector<double>> numbers_;
  std::size_t bytes_ = 0;
};

// The nodes in preorder. Node i owns the next counts[i] numbers; those of a leaf are its hint.
struct FlatProof {
  std::vector<std::uint8_t> steps;
  std::vector<std::int32_t> axes;
  std::vector<std::int32_t> counts;
  std::vector<double> numbers;
};

class ProofTree {
 public:
  // Cuts the tree off at the first nodes whose own bound reaches lower_bound.
  FlatProof flatten() const;
  // The same, as a certificate holds it. `bounder` tells a checker how the leaves were bounded.
  record::Record write(const char* bounder) const;

  // The search's box, less whatever lies past one period of a periodic function.
  Box box;
  // What the tree proves. It is below the result's bound only if the record outgrew its share of memory.
  double lower_bound = 0;
  const ProofNode* root = nullptr;
  std::deque<ProofArena> arenas;
};

}  // namespace infimum
