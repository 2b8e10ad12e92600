// Lets a costly part of the search run while its work stays within a share of the whole.
#pragma once

#include <cstddef>

namespace infimum::constrained {

// The share moves between `least` and `most` with the part's recent success.
class Allowance {
 public:
  Allowance(double least, double most) : least_(least), most_(most) {}

  bool allows(std::size_t total) const {
    return spent_ <= (least_ + (most_ - least_) * success_) * static_cast<double>(total);
  }
  double success() const { return success_; }
  // `success` is from 0 to 1.
  void note(std::size_t work, double success) {
    spent_ += static_cast<double>(work);
    success_ += 0.1 * (success - success_);
  }

 private:
  double least_;
  double most_;
  double spent_ = 0;
  double success_ = 0.3;
};

}  // namespace infimum::constrained
