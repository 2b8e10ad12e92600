// The test harness: TEST(name) { CHECK(...); }. `infimum_tests WORD` runs the tests whose name holds WORD.
#pragma once

#include <cmath>

namespace infimum::testing {

bool add(const char* name, void (*body)()) noexcept;
// Ends the test unless `holds`.
void check(bool holds, const char* text, const char* file, int line);

template <class Error, class Body>
bool throws(const Body& body) {
  try {
    body();
  } catch (const Error&) {
    return true;
  }
  return false;
}

}  // namespace infimum::testing

#define TEST(name)                                                                         \
  void test_##name();                                                                      \
  [[maybe_unused]] const bool added_##name = ::infimum::testing::add(#name, &test_##name); \
  void test_##name()

#define CHECK(...) ::infimum::testing::check(static_cast<bool>(__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)
#define CHECK_NEAR(a, b, tolerance) CHECK(std::abs((a) - (b)) <= (tolerance))
#define CHECK_THROWS(Error, ...) \
  CHECK(::infimum::testing::throws<Error>([&] { static_cast<void>(__VA_ARGS__); }))
