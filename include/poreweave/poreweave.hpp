// Load or build a case, step it, and read its fields. All is in the case's own units.
//
//   poreweave::Run run(poreweave::Case::load("column.toml").set("time.step", 2.5));
//   while (!run.done()) run.step();
//   double mass = run.mass("bromide");
#pragma once

#include <array>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "poreweave/error.hpp"

namespace poreweave {

/// Someone else's numbers, in the order of a C array [z][y][x]. They are copied where they are
/// given.
struct ArrayView {
  const void* data = nullptr;
  std::string type;  // as NumPy names it: "bool", "uint8", "int16", "float64" and so on
  std::vector<std::size_t> shape;  // the last is along x
};

/// What `poreweave check` finds.
struct Plan {
  std::string text;
  double memory = 0;  // bytes
  double seconds = 0;
  bool is_lower_bound = false;  // of the seconds
  std::vector<std::string> warnings;
};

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
  /// An array in place of a file: the key is an image's `file` or `mask`, or a field's `file`.
  Case& set_array(const std::string& key, const ArrayView& array);

  /// As `poreweave check`, with up to that many seconds for a trial. Throws InputError and
  /// RunError.
  [[nodiscard]] Plan check(double trial_seconds = 30, const std::string& device = "auto") const;
  /// As `check`, but the trial reads and keeps upscaled media where the program does.
  [[nodiscard]] Plan check_with_cache(double trial_seconds = 30,
                                      const std::string& device = "auto") const;

 private:
  friend struct CaseReader;
  std::string text_;
  std::filesystem::path file_ = "case.toml";
  std::vector<std::string> changes_;
  std::vector<std::string> notes_;
};

/// A case on its way through time. An unknown name is an InputError.
class Run {
 public:
  using Position = std::array<double, 3>;  // zero past the case's dimension

  struct Options {
    std::string device = "auto";
    int threads = 0;  // 0 for OpenMP's number
    /// The folder for the results of `poreweave run`. Without one, no file is written.
    std::filesystem::path out;
    bool resume = false;
    bool overwrite = false;
    bool cache = false;  // keeps upscaled media where the program does
  };

  /// A column of history.csv.
  struct Column {
    std::string name;
    std::vector<double> values;
  };

  /// Where a lattice's sites are, solid or not.
  struct Sites {
    Position first;
    double spacing;
    std::array<int, 3> counts;
  };

  /// Solves the flow, if the case has one to solve, and makes the first state. `device` is "auto",
  /// "cpu" or "cuda". Throws InputError and RunError.
  explicit Run(const Case& given, const std::string& device = "auto");
  Run(const Case& given, const Options& options);
  Run(Run&& other) noexcept;
  Run& operator=(Run&& other) noexcept;
  ~Run();

  /// Takes one coupling step; the last also completes the folder. Throws RunError, after which only
  /// the time, the names, the history and the warnings can be read.
  void step();
  [[nodiscard]] bool done() const;
  [[nodiscard]] double time() const;
  [[nodiscard]] long steps_taken() const;
  [[nodiscard]] long steps() const;
  [[nodiscard]] int dimension() const;
  /// Writes a checkpoint, the summary and the report of a run that is not done, if it has a folder.
  void save();
  /// The same, and frees the folder for another run. This one can then only be read.
  void close();

  [[nodiscard]] std::vector<std::string> species() const;
  [[nodiscard]] std::vector<std::string> subdomains() const;
  /// A subdomain's unknowns: its mesh's nodes, or its lattice's pores, which change as walls move.
  [[nodiscard]] std::vector<Position> positions(const std::string& subdomain) const;
  [[nodiscard]] std::vector<double> field(const std::string& subdomain,
                                          const std::string& of_species) const;
  /// The change of mass counts as produced.
  void set_field(const std::string& subdomain, const std::string& of_species,
                 const std::vector<double>& values);
  /// Of the fluid that each unknown stands for.
  [[nodiscard]] std::vector<double> volumes(const std::string& subdomain) const;
  /// Darcy's flux in a mesh, and the fluid's velocity in a lattice.
  [[nodiscard]] std::vector<Position> velocities(const std::string& subdomain) const;
  /// Only of a solved flow.
  [[nodiscard]] std::vector<double> pressures(const std::string& subdomain) const;
  /// Only of a lattice.
  [[nodiscard]] Sites sites(const std::string& subdomain) const;
  [[nodiscard]] double probe(const std::string& name, const std::string& of_species) const;
  [[nodiscard]] double mass(const std::string& of_species) const;
  /// The text of summary.json, as of now.
  [[nodiscard]] std::string summary() const;
  /// With a value after each step.
  [[nodiscard]] std::vector<Column> history() const;
  [[nodiscard]] std::vector<std::string> warnings() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// The text of the summary of `poreweave upscale`, whose options these are: "--voxel=5.3 um". Files
/// are written only with "--out". Throws InputError and RunError.
std::string upscale(const std::filesystem::path& image, const std::vector<std::string>& options,
                    const ArrayView& mask = {});
std::string upscale(const ArrayView& image, const std::vector<std::string>& options,
                    const ArrayView& mask = {});

/// While it lives, long calls on this thread tell `listen` what they are doing, about ten times a
/// second. What it throws stops the call, and fails a Run in the middle of a step.
class ProgressListener {
 public:
  explicit ProgressListener(std::function<void(const std::string& status)> listen);
  ProgressListener(const ProgressListener&) = delete;
  ProgressListener& operator=(const ProgressListener&) = delete;
  ~ProgressListener();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace poreweave
