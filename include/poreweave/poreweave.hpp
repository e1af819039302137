// Load or build a case, step it, and read its fields. All is in the case's own units.
//
//   poreweave::Run run(poreweave::Case::load("column.toml").set("time.step", 2.5));
//   while (!run.done()) run.step();
//   double mass = run.mass("bromide");
#pragma once

#include <array>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "poreweave/error.hpp"

namespace poreweave {

/// A case file and changes to it. A new one is empty, and can be built up by `set` alone.
class Case {
 public:
  /// Throws InputError if the file cannot be read. Its keys are checked when a Run is made of it.
  static Case load(const std::filesystem::path& file);
  /// As if `text` were in `file`, from whose folder its paths start.
  static Case parse(std::string text, std::filesystem::path file = "case.toml");

  /// As `--set key=value`: the value is TOML, or else taken as a string.
  Case& set(const std::string& key, const std::string& value);
  Case& set(const std::string& key, double value);

 private:
  friend class Run;
  std::string text_;
  std::filesystem::path file_ = "case.toml";
  std::vector<std::string> changes_;
  std::vector<std::string> notes_;
};

/// A case on its way through time. It writes no files. An unknown name is an InputError.
class Run {
 public:
  using Position = std::array<double, 3>;  // zero past the case's dimension

  /// Solves the flow, if the case has one to solve, and makes the first state. `device` is "auto",
  /// "cpu" or "cuda". Throws InputError and RunError.
  explicit Run(const Case& given, const std::string& device = "auto");
  Run(Run&& other) noexcept;
  Run& operator=(Run&& other) noexcept;
  ~Run();

  /// Takes one coupling step. Throws RunError, after which the Run can only be destroyed.
  void step();
  [[nodiscard]] bool done() const;
  [[nodiscard]] double time() const;

  [[nodiscard]] std::vector<std::string> species() const;
  [[nodiscard]] std::vector<std::string> subdomains() const;
  /// A subdomain's unknowns: its mesh's nodes, or its lattice's pores, which change as walls move.
  [[nodiscard]] std::vector<Position> positions(const std::string& subdomain) const;
  [[nodiscard]] std::vector<double> field(const std::string& subdomain,
                                          const std::string& of_species) const;
  [[nodiscard]] double probe(const std::string& name, const std::string& of_species) const;
  [[nodiscard]] double mass(const std::string& of_species) const;
  /// The text of summary.json, as of now.
  [[nodiscard]] std::string summary() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace poreweave
