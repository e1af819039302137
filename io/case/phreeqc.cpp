// The [phreeqc] table, whose input file gives the species, and the waters that name its solutions.
#include "numerics/phreeqc/phreeqc.hpp"

#include <fmt/format.h>

#include "io/case/sections.hpp"
#include "io/files.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

std::string read_recorded(const Entry& entry, const std::filesystem::path& path) {
  std::string bytes = read_file(path, entry.origin(), 16 * max_text_bytes);
  entry.record(fmt::format("text {:x}", checksum(std::as_bytes(std::span(bytes)))));
  return bytes;
}

std::filesystem::path find_database(const Entry& entry) {
  std::filesystem::path given = entry.path();
  std::filesystem::path shipped = std::filesystem::path(phreeqc_databases()) / entry.text();
  if (phreeqc_databases().empty() || std::filesystem::exists(given) ||
      std::filesystem::path(entry.text()).has_parent_path() || !std::filesystem::exists(shipped))
    return given;
  entry.note(
      fmt::format("there is none beside the case, so PhreeqcRM's own {} is taken", entry.text()));
  return shipped;
}

void read_initial(const Entry& table, PhreeqcSettings& settings) {
  table.allow({PhreeqcSettings::blocks.begin(), PhreeqcSettings::blocks.end()});
  for (std::size_t k = 0; k < settings.initial.size(); ++k) {
    const Entry entry = table[PhreeqcSettings::blocks[k]];
    if (!entry && k > 0) continue;
    settings.initial[k] = entry.steady_field();
    if (settings.initial[k]->is_constant()) (void)entry.integer(k > 0 ? -1 : 0, max_count);
  }
}

/// The names of PHREEQC's selected outputs. They are known only once a cell has reacted.
std::vector<std::string> output_names(Phreeqc& phreeqc, const PhreeqcSettings& settings) {
  std::vector<int> numbers;
  for (const std::optional<Expression>& block : settings.initial)
    numbers.push_back(block && block->is_constant() ? static_cast<int>(std::lround((*block)()))
                                                    : -1);
  if (numbers[0] < 0) numbers[0] = Phreeqc::pure_water;
  std::vector<double> water = phreeqc.fill(numbers);
  if (const auto failure = phreeqc.react(water, 0, 0))
    throw InputError(settings.origin, "PHREEQC failed on the initial state: " + failure->cause);
  return phreeqc.output_names();
}

/// The solution numbers that an expression takes over the run, found by sampling it in time.
std::vector<int> numbers_of(const Expression& number, const Problem& problem) {
  std::vector<int> numbers;
  const long samples = number.varies_in_time() ? std::min(64 * problem.steps, 1'000'000L) : 1;
  for (long k = 0; k < samples; ++k) {
    const double value =
        number({}, problem.end * (static_cast<double>(k) + 0.5) / static_cast<double>(samples));
    if (!(value >= 0) || value > max_count || value != std::round(value))
      throw InputError(number.origin(),
                       fmt::format("is {:g}, but must be the number of a solution", value));
    if (std::ranges::count(numbers, value) == 0) numbers.push_back(static_cast<int>(value));
  }
  return numbers;
}

}  // namespace

void read_phreeqc(const Entry& root, Problem& problem) {
  const Entry table = root["phreeqc"];
  if (!table) return;
  table.allow({"database", "input", "diffusivity", "initial"});
  if (root["chemistry"])
    root["chemistry"].fail("with [phreeqc], its database gives the activities");
  PhreeqcSettings& settings = problem.phreeqc.emplace();
  settings.origin = table.origin();
  settings.database = find_database(table["database"]).string();
  settings.input_file = table["input"].path().string();
  settings.input = decode_text(read_recorded(table["input"], settings.input_file),
                               settings.input_file, &table.notes());
  read_initial(table["initial"], settings);
  if (!phreeqc_databases().empty() || std::filesystem::exists(settings.database))
    read_recorded(table["database"], settings.database);
  const std::shared_ptr<Phreeqc> phreeqc = open_phreeqc(settings, 1);
  std::ranges::copy(phreeqc->notes(), std::back_inserter(table.notes()));
  const Expression diffusivity = table["diffusivity"].in("m2/s").field();
  for (const std::string& name : phreeqc->components())
    problem.species.push_back({{name, table.origin()}, diffusivity, 0, 0, {}});
  settings.components = problem.species.size();
  for (std::size_t s = 0; s + 1 < settings.components; ++s)
    problem.species[s].reacts_in_phreeqc = true;
  for (const std::string& name : output_names(*phreeqc, settings))
    problem.derived.push_back({name, {}});
  for (const Entry& own : root["species"].members()) {
    if (std::ranges::count(problem.species, own.key(), &Species::name) +
            std::ranges::count(problem.derived, own.key(), &DerivedField::name) >
        0)
      own.fail("PHREEQC has an element or an output of that name; choose another");
  }
  settings.solution = [phreeqc](int number, const std::string& origin) {
    return phreeqc->solution(number, origin);
  };
}

std::vector<Expression> read_water(const Entry& value, const Entry& solution,
                                   const Problem& problem) {
  if (!problem.phreeqc && solution)
    solution.fail("it names a solution of [phreeqc], which this case has not");
  if (!problem.phreeqc) return by_species(value, problem);
  if (!solution)
    solution.fail("is missing; with [phreeqc], water enters as a solution of its input");
  const Expression number = solution.field();
  if (number.varies_in_space()) solution.fail("it cannot depend on x, y or z");
  std::vector<Expression> values(problem.species.size());
  for (const int each : numbers_of(number, problem)) {
    const std::vector<double> water = problem.phreeqc->solution(each, solution.origin());
    for (std::size_t s = 0; s < water.size(); ++s)
      values[s] = values[s] + water[s] * Expression::apply(Op::equal, {number, 1.0 * each});
  }
  std::vector<std::string> others;
  for (const Species& species : std::span(problem.species).subspan(problem.phreeqc->components))
    others.push_back(species.name);
  value.allow(others, "species outside PHREEQC");
  for (std::size_t s = problem.phreeqc->components; s < values.size(); ++s)
    values[s] = value[problem.species[s].name]
                    .of_species(problem.species[s].name, problem.species[s].molar_mass, true)
                    .field(0);
  return values;
}

}  // namespace poreweave
