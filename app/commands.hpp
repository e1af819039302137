// What the poreweave program can do. Failures are InputErrors and RunErrors.
#pragma once

#include <filesystem>
#include <functional>
#include <iosfwd>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <vector>

#include "io/image/sample.hpp"

namespace poreweave {

class Simulation;
struct ComputeBackend;
struct UpscaleOptions;

struct RunOptions {
  std::string case_file;
  std::vector<std::string> overrides;
  std::string out;
  std::string device = "auto";
  bool quiet = false;
  bool resume = false;
  bool overwrite = false;
  double trial_seconds = 30;  // the most time that `check` spends on solving
};

/// Reads the case and builds it. Nothing is solved yet.
Simulation set_up(const RunOptions& options);
void run_case(const RunOptions& options);
void check_case(const RunOptions& options);
void upscale_image(const UpscaleOptions& options);

struct BenchOptions {
  std::string device = "auto";
  double megabytes = 1100;  // of each lattice's populations, or of the largest job
  bool json = false;
  std::string only;      // one kind of work, or empty for all but the jobs
  SampleOptions sample;  // in place of open boxes
};

void bench(const BenchOptions& options);
/// Times the kernels, prints each row to `table` as it goes, and returns the report.
nlohmann::ordered_json run_benchmark(const BenchOptions& options, const ComputeBackend& backend,
                                     std::ostream& table);
/// Runs each whole job on the CPU, and then on the `device` if that is "cuda". As each job ends, it
/// prints to `table` and calls `keep`. Returns the number of jobs that failed or whose answers
/// differ.
int run_jobs(const BenchOptions& options, const std::string& device, std::ostream& table,
             const std::function<void(const nlohmann::ordered_json& row)>& keep);

struct SelftestOptions {
  std::string device = "cuda";
  std::string out = "poreweave-selftest.json";
  double megabytes = 400;  // see BenchOptions
};

void selftest(const SelftestOptions& options);

}  // namespace poreweave
