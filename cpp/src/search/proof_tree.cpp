#include "search/proof_tree.hpp"

#include <algorithm>

namespace infimum {
namespace {

// The last block, or a new one if it lacks room for `count` more items. Blocks double in size up to a limit.
template <class Item>
std::vector<Item>& room(std::vector<std::vector<Item>>& blocks, std::size_t count, std::size_t& bytes) {
  if (blocks.empty() || blocks.back().size() + count > blocks.back().capacity()) {
    const std::size_t size = std::max(count, std::size_t{64} << std::min<std::size_t>(blocks.size(), 9));
    blocks.emplace_back().reserve(size);
    bytes += size * sizeof(Item);
  }
  return blocks.back();
}

}  // namespace

ProofNode* ProofArena::node() { return &room(nodes_, 1, bytes_).emplace_back(); }

std::span<const double> ProofArena::keep(std::span<const double> numbers) {
  if (numbers.empty()) return {};
  std::vector<double>& block = room(numbers_, numbers.size(), bytes_);
  block.insert(block.end(), numbers.begin(), numbers.end());
  return std::span<const double>(block).last(numbers.size());
}

FlatProof ProofTree::flatten() const {
  FlatProof flat;
  std::vector<const ProofNode*> pending{root};
  while (!pending.empty()) {
    const ProofNode& node = *pending.back();
    pending.pop_back();
    const bool leaf = node.step == Step::leaf || node.lower >= lower_bound;
    const std::span<const double> numbers = leaf ? node.hint : node.numbers;
    flat.steps.push_back(static_cast<std::uint8_t>(leaf ? Step::leaf : node.step));
    flat.axes.push_back(leaf ? 0 : node.axis);
    flat.counts.push_back(static_cast<std::int32_t>(numbers.size()));
    flat.numbers.insert(flat.numbers.end(), numbers.begin(), numbers.end());
    if (leaf) continue;
    if (node.second != nullptr) pending.push_back(node.second);
    pending.push_back(node.first);
  }
  return flat;
}

record::Record ProofTree::write(const char* bounder) const {
  FlatProof flat = flatten();
  record::Record tree{{"kind", "tree"}, {"bounder", bounder}, {"box", to_record(box)}};
  tree.emplace_back("steps", record::Array(std::move(flat.steps)));
  tree.emplace_back("axes", record::Array(std::move(flat.axes)));
  tree.emplace_back("counts", record::Array(std::move(flat.counts)));
  tree.emplace_back("numbers", record::Array(std::move(flat.numbers)));
  return tree;
}

record::Array to_record(const Box& box) {
  std::vector<double> ends;
  for (int l = 0; l < box.dimension(); ++l) ends.insert(ends.end(), {box.lower[l], box.upper[l]});
  return record::Array(std::move(ends), {box.lower.size(), 2});
}

}  // namespace infimum
