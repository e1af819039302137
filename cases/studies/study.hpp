// What the studies of Karimi and Nakshatrala (2016) share: their options, runs, tables and claims.
#pragma once

#include <fmt/format.h>

#include "cases/studies/case_files.hpp"
#include "cases/studies/figures.hpp"
#include "io/output/folder.hpp"
#include "simulation/stepping/simulation.hpp"

namespace poreweave {

/// As `--set` takes them.
using Changes = std::vector<std::string>;

/// Those of `a`, and then those of `b`.
Changes operator+(Changes a, const Changes& b);

template <class Value>
std::string set(std::string_view key, const Value& value) {
  return fmt::format("{}={}", key, value);
}

class Study {
 public:
  /// The whole of a study's `main`. Its status is 1 if a claim does not hold.
  static int main(int argc, char** argv, const char* purpose, void (*work)(Study&)) noexcept;

  /// Whether to leave out the longest runs.
  [[nodiscard]] bool quick() const { return quick_ > 0; }
  [[nodiscard]] bool quickest() const { return quick_ > 1; }
  [[nodiscard]] bool on_cpu() const { return !backend_.frees_the_cpu; }

  /// Chooses the case for the runs that follow, and leaves a copy in the folder to edit.
  void use(const std::string& file, std::string_view text);
  [[nodiscard]] std::unique_ptr<Simulation> start(const Changes& changes = {}) const;
  /// To the end. `observe` sees the start and every step.
  std::unique_ptr<Simulation> run(const Changes& changes = {},
                                  const std::function<void(const Simulation&)>& observe = {}) const;

  /// Prints a table, and writes it as NAME.csv.
  void table(const std::string& name, const std::string& title,
             const std::vector<std::string>& heading, const std::vector<std::vector<double>>& rows);
  void figure(const std::string& name, const std::string& svg) {
    folder_->replace(name + ".svg", svg);
  }
  void claim(const std::string& text, bool holds);

 private:
  ComputeBackend backend_;
  std::optional<OutputFolder> folder_;
  std::string file_;
  std::string_view text_;
  int quick_ = 0;
  int broken_claims_ = 0;
};

/// The index of a subdomain.
std::size_t subdomain_named(const Simulation& simulation, std::string_view name);
/// A subdomain's largest nodal error in its first species.
double max_error(const Simulation& simulation, std::string_view subdomain);
/// A species along x, in the row of each subdomain's unknowns that is lowest in y.
Curve profile(const Simulation& simulation, std::size_t species, const std::string& label);

}  // namespace poreweave
