// From the library's cases and arrays to what the program would have read.
#pragma once

#include "core/problem/problem.hpp"
#include "poreweave/poreweave.hpp"

namespace poreweave {

struct CaseReader {
  /// Throws InputError.
  static Problem problem_of(const Case& given);
};

/// Appends the bytes of a .npy file. Throws InputError, naming `origin`.
void append_npy(const ArrayView& array, const std::string& origin, std::string& bytes);

}  // namespace poreweave
