// Small cases that between them launch every kernel that one rank can.
#pragma once

#include <string>
#include <vector>

namespace poreweave {

struct SelftestCase {
  std::string kind;  // of kernel
  std::string variant;
  std::string text;  // of a case file
  std::vector<std::string> overrides;
  double tolerance;         // of a field, against its largest value
  bool sets_field = false;  // it halves the first one before each step
};

std::vector<SelftestCase> selftest_cases();

}  // namespace poreweave
