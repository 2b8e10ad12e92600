#include "problem/json.hpp"

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cmath>
#include <cstdio>
#include <filesystem>
#include <random>

#include "problem/text.hpp"

namespace infimum {
namespace {

static_assert(std::endian::native == std::endian::little, "arrays are written as they lie in memory");

// Stored blocks, which need no compressor, and Adler's checksum.
std::string zlib_stream(std::string_view bytes) {
  constexpr std::size_t kBlock = 65535;
  constexpr std::uint32_t kModulus = 65521;
  std::string stream = "\x78\x01";
  std::uint32_t low = 1;
  std::uint32_t high = 0;
  for (const char byte : bytes) {
    low = (low + static_cast<unsigned char>(byte)) % kModulus;
    high = (high + low) % kModulus;
  }
  do {
    const std::size_t size = std::min(bytes.size(), kBlock);
    stream += static_cast<char>(size == bytes.size());
    for (const std::size_t byte : {size, size >> 8U, ~size, ~size >> 8U}) stream += static_cast<char>(byte);
    stream += bytes.substr(0, size);
    bytes.remove_prefix(size);
  } while (!bytes.empty());
  for (const std::uint32_t byte : {high >> 8U, high, low >> 8U, low}) stream += static_cast<char>(byte);
  return stream;
}

std::string base64(std::string_view bytes) {
  constexpr std::string_view kDigits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t at = 0; at < bytes.size(); at += 3) {
    const std::size_t count = std::min<std::size_t>(bytes.size() - at, 3);
    std::uint32_t bits = 0;
    for (std::size_t i = 0; i < 3; ++i)
      bits = bits << 8U | (i < count ? static_cast<unsigned char>(bytes[at + i]) : 0U);
    for (std::size_t i = 0; i < 4; ++i) text += i <= count ? kDigits[bits >> (18 - 6 * i) & 63U] : '=';
  }
  return text;
}

class JsonWriter {
 public:
  std::string write(const record::Record& document) {
    fields(document, ",\n ", ": ");
    return std::move(text_ += '\n');
  }

  void operator()(std::monostate /*null*/) { text_ += "null"; }
  void operator()(std::int64_t number) { text_ += std::to_string(number); }
  void operator()(const record::Record& object) { fields(object, ",", ":"); }

  void operator()(double number) {
    refuse_nan(number);
    if (std::isinf(number)) return (*this)(record::Record{{"$float", number > 0 ? "inf" : "-inf"}});
    text_ += number_text(number);
  }

  void operator()(const std::string& characters) {
    text_ += '"';
    for (const char c : characters) {
      if (const auto code = static_cast<unsigned char>(c); code < 32) {
        text_ += code < 16 ? "\\u000" : "\\u001";
        text_ += "0123456789abcdef"[code % 16];
        continue;
      }
      if (c == '"' || c == '\\') text_ += '\\';
      text_ += c;
    }
    text_ += '"';
  }

  void operator()(const record::List& list) {
    text_ += '[';
    for (const record::Value& item : list) {
      if (&item != list.data()) text_ += ',';
      std::visit(*this, item.content);
    }
    text_ += ']';
  }

  void operator()(const record::Array& array) {
    std::visit([&](const auto& numbers) { packed(numbers, array.shape); }, array.data);
  }

 private:
  static void refuse_nan(double number) {
    if (std::isnan(number)) throw InputError("a file cannot hold a NaN");
  }

  void fields(const record::Record& object, const char* comma, const char* colon) {
    text_ += '{';
    for (const auto& field : object) {
      if (&field != object.data()) text_ += comma;
      (*this)(field.first);
      text_ += colon;
      std::visit(*this, field.second.content);
    }
    text_ += '}';
  }

  template <class Number>
  void packed(const std::vector<Number>& numbers, const std::vector<std::size_t>& shape) {
    std::string type = std::is_signed_v<Number> ? "int" : "uint";
    if constexpr (std::is_floating_point_v<Number>) {
      type = "float";
      std::ranges::for_each(numbers, refuse_nan);
    }
    record::List lengths;
    for (const std::size_t length : shape) lengths.emplace_back(static_cast<std::int64_t>(length));
    const std::string_view bytes(reinterpret_cast<const char*>(numbers.data()),
                                 numbers.size() * sizeof(Number));
    (*this)(record::Record{{"$array", type + std::to_string(8 * sizeof(Number))},
                           {"shape", std::move(lengths)},
                           {"data", base64(zlib_stream(bytes))}});
  }

  std::string text_;
};

std::error_code write_file(const std::string& path, const char* mode, const std::string& content) {
  std::FILE* file = std::fopen(path.c_str(), mode);
  if (file == nullptr) return {errno, std::generic_category()};
  const bool written = std::fwrite(content.data(), 1, content.size(), file) == content.size();
  if (std::fclose(file) == 0 && written) return {};
  return {errno == 0 ? EIO : errno, std::generic_category()};
}

std::error_code replace_file(const std::string& path, const std::string& content) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  const fs::file_status status = fs::status(path, ignored);
  // A pipe or a device cannot be replaced, and a link is followed.
  if (fs::exists(status) && !fs::is_regular_file(status)) return write_file(path, "wb", content);
  std::error_code error;
  const fs::path target = fs::exists(status) ? fs::canonical(path, error) : fs::path(path);
  if (error) return error;
  const fs::path draft = target.parent_path() / (".infimum-" + std::to_string(std::random_device()()));
  error = write_file(draft.string(), "wbx", content);
  if (!error && fs::exists(status)) fs::permissions(draft, status.permissions(), ignored);
  if (!error) fs::rename(draft, target, error);
  if (error && error != std::errc::file_exists) fs::remove(draft, ignored);
  return error;
}

}  // namespace

std::string json_text(const record::Record& document) { return JsonWriter().write(document); }

void write_atomically(const std::string& path, const std::string& content) {
  if (const std::error_code error = replace_file(path, content)) {
    throw InputError("cannot write " + path + ": " + error.message());
  }
}

}  // namespace infimum
