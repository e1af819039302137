// Small cases that between them launch every kernel that one rank can.
#pragma once

#include <string>
#include <vector>

namespace poreweave {

struct SelftestCase {
  std::string kind;  // the kind of kernel that it checks
  std::string variant;
  std::string text;  // of a case file
  std::vector<std::string> overrides;
  double tolerance;         // on a field's error, relative to its largest value
  bool sets_field = false;  // the first species' field is halved before each step
};

std::vector<SelftestCase> selftest_cases();

}  // namespace poreweave
