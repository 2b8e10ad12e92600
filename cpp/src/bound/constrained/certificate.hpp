// The record of a constrained search, as a certificate holds it: see docs/constrained-proofs.md.
#pragma once

#include "bound/constrained/derivation.hpp"
#include "feasible/witness.hpp"
#include "search/proof_tree.hpp"

namespace infimum::constrained {

// A derivation as the hint of a region, with several codes to a number.
std::vector<double> pack(const Derivation& derivation, const lifted::Program& program);

record::Record write_proof(const lifted::Program& program, const ProofTree& tree,
                           const std::optional<Witness>& witness);

}  // namespace infimum::constrained
