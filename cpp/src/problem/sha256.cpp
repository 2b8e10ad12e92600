#include "problem/sha256.hpp"

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>

namespace infimum {
namespace {

using Word = std::uint32_t;

// The first 32 bits of the fractional parts of the primes' square roots, and of their cube roots.
struct RootsOfPrimes {
  std::array<Word, 8> square{};
  std::array<Word, 64> cube{};

  RootsOfPrimes() {
    const auto fraction = [](double root) {
      return static_cast<Word>(std::ldexp(root - std::floor(root), 32));
    };
    std::size_t count = 0;
    for (int n = 2; count < cube.size(); ++n) {
      int divisor = 2;
      while (n % divisor != 0) ++divisor;
      if (divisor < n) continue;
      if (count < square.size()) square[count] = fraction(std::sqrt(n));
      cube[count++] = fraction(std::cbrt(n));
    }
  }
};

void absorb_block(std::string_view block, const std::array<Word, 64>& constants, std::array<Word, 8>& state) {
  using std::rotr;
  std::array<Word, 64> w{};
  for (std::size_t i = 0; i < 64; ++i) w[i / 4] = w[i / 4] << 8U | static_cast<unsigned char>(block[i]);
  for (std::size_t t = 16; t < 64; ++t) {
    w[t] = w[t - 16] + (rotr(w[t - 15], 7) ^ rotr(w[t - 15], 18) ^ w[t - 15] >> 3U) + w[t - 7] +
           (rotr(w[t - 2], 17) ^ rotr(w[t - 2], 19) ^ w[t - 2] >> 10U);
  }
  std::array<Word, 8> working = state;
  for (std::size_t t = 0; t < 64; ++t) {
    const auto [a, b, c, d, e, f, g, h] = working;
    const Word first =
        h + (rotr(e, 6) ^ rotr(e, 11) ^ rotr(e, 25)) + ((e & f) ^ (~e & g)) + constants[t] + w[t];
    const Word second = (rotr(a, 2) ^ rotr(a, 13) ^ rotr(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
    working = {first + second, a, b, c, d + first, e, f, g};
  }
  for (std::size_t i = 0; i < state.size(); ++i) state[i] += working[i];
}

}  // namespace

std::string sha256(std::string_view message) {
  static const RootsOfPrimes roots;
  std::string padded(message);
  padded += '\x80';
  padded.append((120 - padded.size() % 64) % 64, '\0');
  const std::uint64_t bits = 8 * std::uint64_t{message.size()};
  for (unsigned shift = 64; shift > 0; shift -= 8) padded += static_cast<char>(bits >> (shift - 8));
  std::array<Word, 8> state = roots.square;
  for (std::size_t at = 0; at < padded.size(); at += 64) {
    absorb_block(std::string_view(padded).substr(at, 64), roots.cube, state);
  }
  std::string digits;
  for (const Word word : state) {
    for (unsigned shift = 32; shift > 0; shift -= 4) digits += "0123456789abcdef"[word >> (shift - 4) & 15U];
  }
  return digits;
}

}  // namespace infimum
