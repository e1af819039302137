// Cells of water that PhreeqcRM reacts, on all threads.
#pragma once

#include <memory>
#include <span>

#include "core/problem/phreeqc_settings.hpp"

namespace poreweave {

/// Arrays are [component][cell], in mol/m³ of water. `fill` comes first, and then any number of
/// `react`s, each of which may be followed by `outputs`. `restore` also comes after `fill`.
class Phreeqc {
 public:
  static constexpr int pure_water = 1'000'000'001;  // a solution that any input has

  struct Failure {
    std::size_t cell = 0;
    std::string cause;  // with the lines of the input that the cell came from
  };

  virtual ~Phreeqc() = default;

  [[nodiscard]] virtual const std::vector<std::string>& components() const = 0;
  /// What the user should know about how the input was taken.
  [[nodiscard]] virtual const std::vector<std::string>& notes() const = 0;
  /// By component: the input's SOLUTION of that number. Throws InputError, naming `origin`, if it
  /// has none.
  virtual std::vector<double> solution(int number, const std::string& origin) = 0;

  /// Gives each cell the input's blocks of these numbers, [PhreeqcSettings::blocks][cell], with -1
  /// for none. Returns the cells' concentrations. Throws InputError.
  virtual std::vector<double> fill(std::vector<int> numbers) = 0;
  /// Reacts the concentrations in place, over `span` seconds from the time `from`.
  virtual std::optional<Failure> react(std::span<double> values, double from, double span) = 0;
  // After `react`: pH, the minerals and the selected output. The values are [output][cell].
  [[nodiscard]] virtual std::vector<std::string> output_names() = 0;
  [[nodiscard]] virtual std::vector<double> outputs() = 0;

  // These two save and restore all that the cells hold, as PHREEQC input. Both throw RunError.
  virtual std::string dump() = 0;
  virtual void restore(const std::string& dumped) = 0;
};

/// Loads the database and runs the input. Throws InputError, as does a build without PhreeqcRM.
std::unique_ptr<Phreeqc> open_phreeqc(const PhreeqcSettings& settings, std::size_t cells);

/// The folder of the databases that came with PhreeqcRM, or empty. It is found from the library's
/// own place, so an installation can be moved.
std::string phreeqc_databases();

}  // namespace poreweave
