// The selftest command: a GPU against the CPU, and then the benchmark and the jobs, into one file.
#include <fmt/format.h>
#include <iostream>
#include <nlohmann/json.hpp>

#include "app/commands.hpp"
#include "app/selftest_cases.hpp"
#include "core/error.hpp"
#include "core/stopwatch.hpp"
#include "io/case/read_case.hpp"
#include "io/files.hpp"
#include "simulation/stepping/simulation.hpp"

namespace poreweave {
namespace {

using Json = nlohmann::ordered_json;

/// Runs a case, and returns a list of values for each field at the end and for each species'
/// balance.
std::vector<std::vector<double>> outcome_of(const SelftestCase& given, const std::string& device) {
  Problem problem = parse_case(given.text, "selftest.toml", given.overrides);
  ComputeBackend backend = choose_backend(device, workload_of(problem));
  Simulation simulation(std::move(problem), std::move(backend));
  for (simulation.start(); !simulation.done(); simulation.advance()) {
    if (!given.sets_field) continue;
    std::vector<double> values = simulation.subdomains()[0]->fields().get(0)();
    for (double& value : values) value /= 2;
    simulation.set_field(0, 0, values);
  }
  std::vector<std::vector<double>> lists;
  for (std::size_t s = 0; const SpeciesBalance& balance : simulation.diagnostics().balances) {
    for (const auto& subdomain : simulation.subdomains())
      lists.push_back(subdomain->fields().get(s)());
    std::vector<double>& terms = lists.emplace_back(balance.outward_total);
    terms.insert(terms.end(), {balance.mass, balance.produced, balance.min, balance.max});
    ++s;
  }
  return lists;
}

/// The GPU's largest difference from the CPU, relative to the largest magnitude in the same list.
/// It is infinite if any value is NaN.
double difference_from_cpu(const SelftestCase& given) {
  const std::vector<std::vector<double>> expected = outcome_of(given, "cpu");
  const std::vector<std::vector<double>> found = outcome_of(given, "cuda");
  // The least scale, so that a list of zeros is not divided by zero.
  constexpr double scale_of_zeros = 1e-300;
  double largest = 0;
  for (std::size_t list = 0; list < expected.size(); ++list) {
    if (found[list].size() != expected[list].size()) return HUGE_VAL;
    double scale = scale_of_zeros;
    for (const double value : expected[list]) scale = std::max(scale, std::abs(value));
    for (std::size_t k = 0; k < found[list].size(); ++k) {
      const double difference = std::abs(found[list][k] - expected[list][k]) / scale;
      largest = std::isnan(difference) ? HUGE_VAL : std::max(largest, difference);
    }
  }
  return largest;
}

class Selftest {
 public:
  explicit Selftest(const SelftestOptions& options) : options_(options) {
    if (std::filesystem::exists(options.out) &&
        !read_file(options.out, "--out").starts_with("{\n  \"selftest\""))
      throw InputError(
          "--out", fmt::format("\"{}\" exists, and is not the report of a selftest", options.out));
    for (const auto& [name, value] : describe_gpus()) report_["cuda"][name] = value;
    save();
  }

  void run() {
    try {
      const bool checks = options_.device != "cpu";
      const ComputeBackend backend = choose_backend(checks ? "cuda" : "cpu");
      report_["device"] = backend.description;
      if (checks) check_kernels();
      const BenchOptions sizes{options_.device, options_.megabytes};
      report_["benchmark"] = run_benchmark(sizes, backend, std::cout);
      save();
      const int failed_jobs = run_jobs(sizes, backend.name, std::cout, [&](const Json& row) {
        report_["jobs"].push_back(row);
        save();
      });
      if (failures_ + failed_jobs > 0)
        throw RunError(fmt::format("{} of {} checks and {} of {} jobs failed", failures_,
                                   report_["checks"].size(), failed_jobs, report_["jobs"].size()));
      report_["status"] = checks ? "passed" : "no GPU was checked";
    } catch (const std::exception& error) {
      report_["status"] = "failed";
      report_["failure"] = error.what();
      save();
      throw RunError(fmt::format("{}; attach {} to a bug report", error.what(), options_.out));
    }
    save();
    std::cout << fmt::format("\nSelftest: {}. The report is in {}\n",
                             report_["status"].get<std::string>(), options_.out);
  }

 private:
  void save() const {
    replace_file(options_.out, report_.dump(2, ' ', false, Json::error_handler_t::replace) + '\n');
  }

  /// The report is saved before each check, so that it names the check if that ends the program.
  void check_kernels() {
    const Stopwatch clock;
    for (const SelftestCase& given : selftest_cases()) {
      Json& row = report_["checks"].emplace_back(
          Json{{"kind", given.kind}, {"case", given.variant}, {"passed", false}});
      save();
      std::string verdict;
      try {
        const double difference = difference_from_cpu(given);
        row["difference"] = difference;
        row["tolerance"] = given.tolerance;
        row["passed"] = difference <= given.tolerance;
        verdict = fmt::format("{:.1e}", difference);
      } catch (const RunError& error) {
        row["error"] = verdict = error.what();
      }
      const bool passed = row["passed"];
      failures_ += passed ? 0 : 1;
      std::cout << fmt::format("{:<7}{:<14}{:<34}{}\n", passed ? "ok" : "FAILED", given.kind,
                               given.variant, verdict)
                << std::flush;
    }
    report_["check_seconds"] = clock.seconds();
    save();
    std::cout << '\n';
  }

  const SelftestOptions& options_;
  Json report_{{"selftest", 1},
               {"version", POREWEAVE_VERSION},
               {"status", "running"},
               {"checks", Json::array()}};
  int failures_ = 0;
};

}  // namespace

void selftest(const SelftestOptions& options) { Selftest(options).run(); }

}  // namespace poreweave
