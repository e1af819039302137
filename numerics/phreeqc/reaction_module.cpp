// PhreeqcRM (Parkhurst and Wissmeier 2015). Each of its cells is a litre of water, so what the
// input gives in moles is for a litre of pore water.
#include <IPhreeqc.hpp>
#include <PHRQ_io.h>
#include <PhreeqcRM.h>
#include <dlfcn.h>
#include <filesystem>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <numeric>
#include <omp.h>

#include "core/assert.hpp"
#include "core/error.hpp"
#include "core/reactions/davies.hpp"
#include "numerics/phreeqc/input.hpp"
#include "numerics/phreeqc/phreeqc.hpp"

namespace poreweave {
namespace {

constexpr int own_output = 90001;  // the number of its SELECTED_OUTPUT

class ReactionModule final : public Phreeqc {
 public:
  ReactionModule(const PhreeqcSettings& settings, std::size_t cells)
      : settings_(settings),
        input_(settings),
        cells_(cells),
        module_(static_cast<int>(cells),
                static_cast<int>(std::min<std::size_t>(cells, omp_get_max_threads())), &silence_) {
    configure();
    if (module_.LoadDatabase(settings.database) != IRM_OK)
      throw InputError(settings.database, "PHREEQC cannot read it as a database: " +
                                              phreeqc_errors(module_.GetErrorString()));
    if (module_.RunString(true, true, false, input_.text()) != IRM_OK)
      input_.refuse(module_.GetErrorString());
    notes_ = input_.notes();
    if (const std::string said = phreeqc_errors(
            module_.GetIPhreeqcPointer(module_.GetThreadCount())->GetWarningString());
        !said.empty())
      notes_.push_back(fmt::format("{}: PHREEQC warns: {}", settings.input_file, said));
    require(module_.RunString(false, true, false, fmt::format("SOLUTION {}\nEND\n", pure_water)));
    module_.FindComponents();
    components_ = module_.GetComponents();
    std::ranges::rotate(components_, components_.begin() + 1);
    const std::string output = fmt::format(
        "DELETE\n-all\nSELECTED_OUTPUT {}\n-reset false\n-pH true\n-equilibrium_phases "
        "{}\n-kinetic_reactants {}\nEND\n",
        own_output, fmt::join(module_.GetEquilibriumPhases(), " "),
        fmt::join(module_.GetKineticReactions(), " "));
    require(module_.RunString(true, false, false, output));
  }

  [[nodiscard]] const std::vector<std::string>& components() const override { return components_; }
  [[nodiscard]] const std::vector<std::string>& notes() const override { return notes_; }

  std::vector<double> solution(int number, const std::string& origin) override {
    std::vector<double> values;
    if (module_.InitialPhreeqc2Concentrations(values, {number}) != IRM_OK)
      throw InputError(origin, fmt::format("{} has no SOLUTION {}", settings_.input_file, number));
    return from_module(std::move(values));
  }

  std::vector<double> fill(std::vector<int> numbers) override {
    PW_ASSERT(numbers.size() == PhreeqcSettings::blocks.size() * cells_);
    numbers_ = std::move(numbers);
    if (module_.InitialPhreeqc2Module(numbers_) != IRM_OK)
      throw InputError(
          settings_.initial[0]->origin().substr(0, settings_.initial[0]->origin().rfind('.')),
          fmt::format("in {}: {}", settings_.input_file, phreeqc_errors(module_.GetErrorString())));
    return concentrations();
  }

  // An element that transport took below zero keeps that debt, which PHREEQC cannot take.
  std::optional<Failure> react(std::span<double> values, double from, double span) override {
    PW_ASSERT(!numbers_.empty());  // `fill` comes first
    PW_ASSERT(values.size() == components_.size() * cells_);
    constexpr std::size_t signed_components = 3;  // H and O beyond water's, and the charge
    std::vector<double> given(values.size());
    for (std::size_t k = 0; k < values.size(); ++k) {
      const double debt = k >= signed_components * cells_ ? std::min(values[k], 0.0) : 0;
      given[(k + cells_) % given.size()] =
          (std::exchange(values[k], debt) - debt) / standard_concentration;
    }
    module_.SetTime(from + span);  // it takes that of the step's end
    module_.SetTimeStep(span);
    require(module_.SetConcentrations(given));
    if (module_.RunCells() != IRM_OK) return failure();
    std::ranges::transform(concentrations(), values, values.begin(), std::plus{});
    return std::nullopt;
  }

  std::vector<std::string> output_names() override {
    std::vector<std::string> names;
    for (const Column& column : columns()) names.push_back(column.name);
    return names;
  }

  std::vector<double> outputs() override {
    std::vector<double> all;
    std::map<int, std::vector<double>> tables;
    for (const Column& column : columns()) {
      std::vector<double>& table = tables[column.table];
      module_.SetCurrentSelectedOutputUserNumber(column.table);
      if (table.empty()) require(module_.GetSelectedOutput(table));
      for (std::size_t cell = 0; cell < cells_; ++cell)
        all.push_back(column.factor * table.at(column.index * cells_ + cell));
    }
    return all;
  }

  std::string dump() override {
    std::string text;
    for (int thread = 0; thread < module_.GetThreadCount(); ++thread) {
      IPhreeqc& worker = *module_.GetIPhreeqcPointer(thread);
      worker.SetDumpStringOn(true);
      if (worker.RunString("DUMP\n-all\nEND\n") != 0)
        throw RunError("PHREEQC says: " + phreeqc_errors(worker.GetErrorString()));
      text += worker.GetDumpString();
      worker.SetDumpStringOn(false);
    }
    return text;
  }

  void restore(const std::string& dumped) override {
    PW_ASSERT(!numbers_.empty());
    require(module_.RunString(false, true, false, "DELETE\n-all\nEND\n" + dumped + "END\n"));
    std::vector<int> own(numbers_.size());
    for (std::size_t k = 0; k < own.size(); ++k)
      own[k] = numbers_[k] >= 0 ? static_cast<int>(k % cells_) : -1;
    require(module_.InitialPhreeqc2Module(own));
  }

 private:
  struct Column {
    std::string name;
    int table;
    std::size_t index;
    double factor;
  };

  void configure() {
    // Errors are still collected, but neither printed nor written to a file.
    silence_.Set_error_ostream(nullptr);
    for (int worker = 0; worker < module_.GetThreadCount() + 2; ++worker) {
      module_.GetIPhreeqcPointer(worker)->Set_error_ostream(nullptr);
      module_.GetIPhreeqcPointer(worker)->SetErrorFileOn(false);
    }

    module_.SetScreenOn(false);
    module_.SetErrorHandlerMode(0);
    module_.SetRebalanceFraction(0);  // or the rounding would depend on timing
    module_.SetComponentH2O(true);
    module_.UseSolutionDensityVolume(false);
    module_.SetUnitsSolution(2);  // mol/L
    module_.SetPorosity(std::vector<double>(cells_, 1));
    module_.SetSelectedOutputOn(true);
  }

  void require(IRM_RESULT result) {
    if (result != IRM_OK)
      throw RunError("PHREEQC says: " + phreeqc_errors(module_.GetErrorString()));
  }

  /// Converts mol/L to mol/m³, and moves water from the first component to the last.
  [[nodiscard]] std::vector<double> from_module(std::vector<double> values) const {
    std::ranges::rotate(values, values.begin() + std::ssize(values) / std::ssize(components_));
    for (double& value : values) value *= standard_concentration;
    return values;
  }

  std::vector<double> concentrations() {
    std::vector<double> values;
    require(module_.GetConcentrations(values));
    return from_module(std::move(values));
  }

  /// Bisects the cells, since PhreeqcRM does not say which one failed. It skips dry ones.
  Failure failure() {
    const auto workers_errors = [&] {
      std::string all;
      for (int thread = 0; thread < module_.GetThreadCount(); ++thread)
        all += module_.GetIPhreeqcPointer(thread)->GetErrorString();
      return all;
    };
    std::string errors = workers_errors();
    std::size_t first = 0;
    for (std::size_t last = cells_; last - first > 1;) {
      const std::size_t middle = (first + last) / 2;
      std::vector<double> wet(cells_);
      std::ranges::fill(std::span(wet).subspan(first, middle - first), 1);
      module_.SetSaturationUser(wet);
      const bool passes = module_.RunCells() == IRM_OK;
      (passes ? first : last) = middle;
      if (!passes) errors = workers_errors();
    }
    std::vector<std::string> blocks;
    for (std::size_t k = 0; k < PhreeqcSettings::blocks.size(); ++k) {
      if (const int number = numbers_[k * cells_ + first]; number >= 0)
        blocks.push_back(input_.block_of(PhreeqcSettings::blocks[k], number));
    }
    const std::string line = input_.quoted_in(errors);
    return {first, fmt::format("{}{}{} The cell began as {}", line, line.empty() ? "" : ": ",
                               phreeqc_errors(errors), fmt::join(blocks, ", "))};
  }

  void add_columns(int table) {
    const std::vector<std::string> of_the_run{"sim", "state", "soln", "dist_x", "time", "step"};
    module_.SetCurrentSelectedOutputUserNumber(table);
    for (int k = 0; k < module_.GetSelectedOutputColumnCount(); ++k) {
      std::string name;
      module_.GetSelectedOutputHeading(k, name);
      const bool is_mineral = table == own_output && k > 0;
      if (is_mineral && k % 2 == 0) continue;  // its change
      const auto is_taken = [&](const std::string& wanted) {
        return std::ranges::count(columns_, wanted, &Column::name) +
                   std::ranges::count(components_, wanted) +
                   std::ranges::count(of_the_run, wanted) >
               0;
      };
      if (is_mineral && name.starts_with("k_") && !is_taken(name.substr(2))) name = name.substr(2);
      if (!is_taken(name))
        columns_.push_back(
            {name, table, static_cast<std::size_t>(k), is_mineral ? standard_concentration : 1});
    }
  }

  const std::vector<Column>& columns() {
    if (!columns_.empty()) return columns_;
    add_columns(own_output);
    for (int k = 0; k < module_.GetSelectedOutputCount(); ++k) {
      if (const int table = module_.GetNthSelectedOutputUserNumber(k); table != own_output)
        add_columns(table);
    }
    return columns_;
  }

  PhreeqcSettings settings_;
  PhreeqcInput input_;
  std::size_t cells_;
  PHRQ_io silence_;
  PhreeqcRM module_;
  std::vector<std::string> components_;
  std::vector<int> numbers_;  // see `fill`
  std::vector<Column> columns_;
  std::vector<std::string> notes_;
};

}  // namespace

std::unique_ptr<Phreeqc> open_phreeqc(const PhreeqcSettings& settings, std::size_t cells) {
  return std::make_unique<ReactionModule>(settings, cells);
}

std::string phreeqc_databases() {
  Dl_info library{};
  if (dladdr(reinterpret_cast<const void*>(phreeqc_databases), &library) == 0) return {};
  std::error_code absent;  // the result is then empty
  const auto file = std::filesystem::canonical(library.dli_fname, absent);  // it may be a link
  if (absent) return {};
  return std::filesystem::canonical(file.parent_path() / POREWEAVE_PHREEQC_DATABASES, absent);
}

}  // namespace poreweave
