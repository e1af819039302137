#include "tests/support/solve.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/error.hpp"
#include "io/case/read_case.hpp"
#include "simulation/stepping/simulation.hpp"

namespace poreweave::test {
namespace {

/// Unlike std::max, keeps a NaN.
double worse(double a, double b) { return a > b || std::isnan(a) ? a : b; }

}  // namespace

std::filesystem::path tests_folder() {
  return std::filesystem::canonical("/proc/self/exe").parent_path().parent_path() / "tests";
}

std::filesystem::path data_folder() { return tests_folder() / "data"; }

Case& Case::set(const std::string& key, const std::string& value) {
  overrides_.push_back(key + "=" + value);
  return *this;
}

Case& Case::set(const std::string& key, double value) { return set(key, fmt::format("{}", value)); }

Case& Case::slab(const std::string& name, const std::string& method, int dimension, double from,
                 double to, double spacing, double width) {
  std::vector<double> min(dimension, 0);
  std::vector<double> max(dimension, width);
  min[0] = from;
  max[0] = to;
  return set("subdomain." + name,
             fmt::format("{{method='{}', spacing={}, box={{min=[{}], max=[{}]}}}}", method, spacing,
                         fmt::join(min, ","), fmt::join(max, ",")));
}

Case& Case::sides(int dimension, const std::string& table) {
  for (int side = 0; side < 2 * dimension; ++side)
    set(std::string("boundary.") + side_names[side], table);
  return *this;
}

Case& Case::flow(int dimension, const std::vector<std::string>& components) {
  return set("flow.velocity",
             fmt::format("['{}']", fmt::join(std::span(components).first(dimension), "','")));
}

Problem Case::problem() const { return parse_case(text_, data_folder() / "case.toml", overrides_); }

double Solution::error() const {
  double largest = 0;
  for (const SubdomainResult& subdomain : subdomains) {
    for (const auto& each : subdomain.max_error) largest = worse(largest, each.value());
  }
  return largest;
}

ComputeBackend tested_backend() {
  const char* device = std::getenv("POREWEAVE_TEST_DEVICE");
  return choose_backend(device != nullptr ? device : "cpu");
}

Solution solve(const Case& given) { return solve(given, tested_backend()); }

Solution solve(const Case& given, const ComputeBackend& backend) {
  Simulation simulation(given.problem(), backend);
  simulation.start();
  while (!simulation.done()) simulation.advance();
  Solution solution{simulation.results(), {}};
  for (const auto& subdomain : simulation.subdomains()) {
    for (std::size_t s = 0; s < simulation.problem().species.size(); ++s)
      solution.fields.push_back(subdomain->fields().get(s)());
  }
  for (const SubdomainState& state : simulation.state().subdomains)
    solution.flows.push_back(state.flow);
  return solution;
}

std::string warnings_of(const Solution& found) {
  return fmt::format("{}", fmt::join(found.warnings, "\n"));
}

std::string refusal(const Case& given) {
  try {
    const Simulation simulation(given.problem(), choose_backend("cpu"));
  } catch (const InputError& error) {
    return error.what();
  }
  return "(accepted)";
}

double distance(const Solution& a, const Solution& b) {
  double largest = 0;
  const auto compare = [&](const std::vector<double>& first, const std::vector<double>& second) {
    if (first.size() != second.size()) largest = HUGE_VAL;
    for (std::size_t k = 0; k < std::min(first.size(), second.size()); ++k)
      largest = worse(largest, std::abs(first[k] - second[k]));
  };
  for (std::size_t k = 0; k < a.fields.size(); ++k) compare(a.fields[k], b.fields.at(k));
  for (std::size_t s = 0; s < a.last.balances.size(); ++s) {
    const auto totals = [&](const Solution& of) {
      const SpeciesBalance& balance = of.balance(s);
      return std::vector{balance.mass, balance.min, balance.max, balance.produced};
    };
    compare(totals(a), totals(b));
    compare(a.balance(s).outward_total, b.balance(s).outward_total);
  }
  return largest;
}

double convergence_order(const std::vector<int>& refinements,
                         const std::function<double(int)>& error) {
  double mean = 0;
  for (const int n : refinements) mean += std::log(n) / static_cast<double>(refinements.size());
  double covariance = 0;
  double variance = 0;
  for (const int n : refinements) {
    covariance += (std::log(n) - mean) * std::log(error(n));
    variance += std::pow(std::log(n) - mean, 2);
  }
  return -covariance / variance;
}

}  // namespace poreweave::test
