// What the poreweave program can do. Failures are InputErrors and RunErrors.
#pragma once

#include <string>
#include <vector>

namespace poreweave {

struct RunOptions {
  std::string case_file;
  std::vector<std::string> overrides;
  std::string out;  // empty for the case's name and "_out", in the working folder
  std::string device = "auto";
  bool quiet = false;
};

void run_case(const RunOptions& options);
void check_case(const RunOptions& options);

struct BenchOptions {
  std::string device = "auto";
  double megabytes = 1100;  // of each lattice's populations
  bool json = false;
};

void bench(const BenchOptions& options);

}  // namespace poreweave
