// A proof as plain data, which the certificate writer and the Python binding both copy out.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "infimum/minimize.hpp"

namespace infimum {
namespace record {

struct Value;

using List = std::vector<Value>;
// Named values, in the order in which they are written.
using Record = std::vector<std::pair<std::string, Value>>;

struct Array {
  // Row-major. Without a shape, it has one axis.
  template <class Number>
  explicit Array(std::vector<Number> numbers, std::vector<std::size_t> lengths = {})
      : shape(lengths.empty() ? std::vector{numbers.size()} : std::move(lengths)), data(std::move(numbers)) {}

  std::vector<std::size_t> shape;
  std::variant<std::vector<std::uint8_t>, std::vector<std::int32_t>, std::vector<std::int64_t>,
               std::vector<double>>
      data;
};

// Numbers may be infinite, but a certificate holds no NaN.
struct Value {
  Value() = default;  // null
  // NOLINTBEGIN(google-explicit-constructor)
  Value(const char* text) : content(std::string(text)) {}
  Value(std::string text) : content(std::move(text)) {}
  Value(int number) : content(std::int64_t{number}) {}
  Value(std::int64_t number) : content(number) {}
  Value(double number) : content(number) {}
  Value(Array array) : content(std::move(array)) {}
  Value(List list) : content(std::move(list)) {}
  Value(Record record) : content(std::move(record)) {}
  // NOLINTEND(google-explicit-constructor)

  std::variant<std::monostate, std::string, std::int64_t, double, Array, List, Record> content;
};

}  // namespace record

// Why the minimum, of the negated objective for a maximum, is at least lower_bound.
struct detail::Proof {
  // It is below the result's bound only if the record outgrew its share of memory.
  double lower_bound;
  // Called only if a certificate is wanted, on any thread. It owns all that it needs.
  std::function<record::Record()> write;
};

using detail::Proof;

inline std::shared_ptr<const Proof> make_proof(double lower_bound, std::function<record::Record()> write) {
  return std::make_shared<const Proof>(Proof{lower_bound, std::move(write)});
}

// With one row (lower, upper) per axis.
record::Array to_record(const Box& box);

}  // namespace infimum
