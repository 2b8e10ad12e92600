#include "density/limits.hpp"

#include <algorithm>
#include <array>
#include <charconv>

#include "infimum/density.hpp"

namespace infimum::density {
namespace {

std::string size_text(double bytes) {
  return bytes >= 1000 * 0x1p20 ? rough_number(bytes * 0x1p-30) + " GB"
                                : rough_number(bytes * 0x1p-20) + " MB";
}

}  // namespace

std::string rough_number(double value) {
  std::array<char, 32> text{};
  char* first = text.data();
  return {
      first,
      std::to_chars(first, first + text.size(), std::min(value, 1e308), std::chars_format::general, 3).ptr};
}

void require_degree(int degree) {
  if (degree >= 0 && degree <= kMaxDensityDegree) return;
  throw InputError("the degree must be from 0 to " + std::to_string(kMaxDensityDegree) + ", not " +
                   std::to_string(degree));
}

void require_memory(double bytes, double limit, const char* what) {
  if (bytes <= limit) return;
  throw InputError(std::string(what) + " needs at least " + size_text(bytes) + ", past the memory limit of " +
                   size_text(limit) + ": lower the degree or raise the limit");
}

}  // namespace infimum::density
