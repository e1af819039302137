// Runs cases that tests write as text.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "core/run/results.hpp"
#include "core/subdomain/solved_flow.hpp"

namespace poreweave {
struct Problem;
struct ComputeBackend;
}  // namespace poreweave

namespace poreweave::test {

/// Beside the folder of this program, in a build and in a bundle alike.
std::filesystem::path tests_folder();
std::filesystem::path data_folder();

/// A case file as it would lie in the data folder, and what `--set` would change in it.
class Case {
 public:
  explicit Case(std::string text = "") : text_(std::move(text)) {}

  /// `value` is TOML, or else taken as a string.
  Case& set(const std::string& key, const std::string& value);
  Case& set(const std::string& key, double value);
  /// A box from `from` to `to` along x, and from 0 to `width` along the other axes.
  Case& slab(const std::string& name, const std::string& method, int dimension, double from,
             double to, double spacing, double width = 1);
  /// The same table for each side of the domain.
  Case& sides(int dimension, const std::string& table);
  /// The first `dimension` of the components.
  Case& flow(int dimension, const std::vector<std::string>& components);

  [[nodiscard]] Problem problem() const;

 private:
  std::string text_;
  std::vector<std::string> overrides_;
};

struct Solution : Results {
  std::vector<std::vector<double>> fields;  // by subdomain, then by species; by unknown
  std::vector<std::shared_ptr<const SolvedFlow>> flows;  // by subdomain

  [[nodiscard]] const SpeciesBalance& balance(std::size_t species = 0) const {
    return last.balances[species];
  }
  /// The largest `max_error` of any subdomain and species.
  [[nodiscard]] double error() const;
};

/// The device that POREWEAVE_TEST_DEVICE names, or the CPU.
ComputeBackend tested_backend();

/// On that one.
Solution solve(const Case& given);
Solution solve(const Case& given, const ComputeBackend& backend);

/// A line each.
std::string warnings_of(const Solution& found);

/// The message of the InputError that setting the case up ends in.
std::string refusal(const Case& given);

/// The largest difference between two solutions' fields, masses and boundary flows.
double distance(const Solution& a, const Solution& b);

/// The slope of the least-squares line through log error(n) against log 1/n.
double convergence_order(const std::vector<int>& refinements,
                         const std::function<double(int)>& error);

}  // namespace poreweave::test
