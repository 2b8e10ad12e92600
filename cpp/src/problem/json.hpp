// Records as files.
#pragma once

#include <string>

#include "problem/proof.hpp"

namespace infimum {

// One JSON object, with a line for each field. An array is {"$array": type, "shape": [...], "data": ...},
// with its little-endian bytes as a zlib stream in Base64, and an infinity is {"$float": "inf"} or "-inf".
// Throws InputError for NaN.
std::string json_text(const record::Record& document);

// The file appears whole or not at all. Throws InputError if it cannot be written.
void write_atomically(const std::string& path, const std::string& content);

}  // namespace infimum
