#include "io/case/read_case.hpp"

#include <fmt/format.h>
#include <regex>
#include <sstream>

#include "core/tolerances.hpp"
#include "io/case/sections.hpp"
#include "io/files.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

std::vector<Entry> at_least_one(const Entry& tables, const std::string& example) {
  std::vector<Entry> members = tables.members();
  if (members.empty())
    tables.fail(fmt::format("a case needs at least one, as [{}.{}]", tables.key(), example));
  constexpr std::size_t most = 500;
  if (members.size() > most)
    tables.fail(fmt::format("there are {}, and the limit is {}", members.size(), most));
  return members;
}

/// A quasi-steady run divides its steps as the walls need, so they are only the rows of its
/// history.
double read_step(const Entry& root, const Problem& problem) {
  const Entry step = root["time"]["step"].in("s");
  if (problem.is_transient()) return step.number(Range::positive);
  const double longest = step.number(Range::positive, problem.end);
  if (problem.mode == TimeMode::steady) return problem.end;
  const double every = std::min(
      problem.end, root["output"]["every"].in("s").number(Range::positive, problem.end / 20));
  return every / parts_needed(every / longest);
}

void read_time(const Entry& root, Problem& problem) {
  const Entry table = root["time"].in("s");
  table.allow({"end", "step", "mode"});
  problem.mode =
      table["mode"].choice<TimeMode>({"transient", "steady", "quasi-steady"}, problem.mode);
  problem.end = table["end"].number(
      Range::positive, problem.mode == TimeMode::steady ? std::optional(1.0) : std::nullopt);
  const double step = read_step(root, problem);
  const double count = problem.end / step;
  if (count > max_count)
    table["step"].fail(fmt::format("it makes {:.3g} steps, and the limit is {}", count, max_count));
  // Both are relative. A step that is right to six digits divides the end. One that divides it to
  // rounding is also kept to the bit; see Timeline::exact_step.
  constexpr double typed_digits = 1e-6;
  constexpr double exact_digits = 1e-14;
  const bool divides = std::abs(count - std::round(count)) <= typed_digits * count;
  problem.steps = std::max(1L, std::lround(divides ? count : std::ceil(count)));
  if (std::abs(count - std::round(count)) < exact_digits * count) problem.exact_step = step;
  if (!divides && problem.is_transient()) {
    table["step"].note(fmt::format("it does not divide time.end, so {} steps of {:g} are taken",
                                   problem.steps, problem.step()));
  }
}

void read_subdomains(const Entry& tables, Problem& problem) {
  const std::vector<Entry> members = at_least_one(tables, "aquifer");
  problem.subdomains.resize(members.size());
  std::vector<int> dimensions(members.size());
  for (const bool meshes : {false, true}) {
    for (std::size_t k = 0; k < members.size(); ++k) {
      const Entry& table = members[k];
      if (meshes != (table["method"].choice<int>({"fem", "lbm"}) == 0)) continue;
      SubdomainSettings& settings = problem.subdomains[k];
      if (meshes) {
        settings.method = read_mesh_subdomain(table, problem);
        dimensions[k] = settings.mesh()->mesh->dimension;
      } else {
        settings.method = read_lattice_subdomain(table, problem, members);
        dimensions[k] = settings.lattice()->pores.shape.dimension;
      }
      settings.name = table.name();
      settings.origin = table.origin();
    }
  }
  problem.dimension = dimensions[0];
  for (std::size_t k = 1; k < members.size(); ++k) {
    if (dimensions[k] != problem.dimension)
      members[k].fail(fmt::format("it is {}D, but \"{}\" is {}D", dimensions[k],
                                  problem.subdomains[0].name, problem.dimension));
  }
}

bool any_has(const Entry& tables, const std::string& key) {
  return std::ranges::any_of(tables.members(),
                             [&](const Entry& table) { return table.is_table() && table[key]; });
}

void read_flow(const Entry& root, Problem& problem) {
  const Entry table = root["flow"];
  const bool has_heads =
      any_has(root["subdomain"], "conductivity") || any_has(root["boundary"], "head");
  table.allow({"velocity", "viscosity", "density", "tolerance", "max_steps", "equations"});
  for (const char* key : {"viscosity", "density", "tolerance", "max_steps", "equations"}) {
    if (table["velocity"] && table[key])
      table[key].fail(
          "it belongs to a solved flow, and flow.velocity gives one; remove one of them");
  }
  if ((!table && !has_heads) || table["velocity"]) return;
  FlowProblem& flow = problem.flow.emplace();
  flow.origin = table.origin();
  flow.viscosity = table["viscosity"].in("Pa s").number(
      Range::positive, has_heads ? std::optional(1e-3) : std::nullopt);
  flow.has_heads = has_heads;
  flow.density = table["density"].in("kg/m3").number(Range::positive, 1000);

  flow.equations =
      table["equations"].choice<FlowEquations>({"auto", "stokes", "navier-stokes"}, flow.equations);
  flow.tolerance = table["tolerance"].number(Range::fraction, flow.tolerance);
  flow.max_steps = table["max_steps"].integer(1, max_count, static_cast<int>(flow.max_steps));
}

void read_velocity(const Entry& entry, Problem& problem) {
  if (!entry) return;
  const std::vector<Entry> components = entry.in("m/s").items(problem.dimension, problem.dimension);
  for (int axis = 0; axis < problem.dimension; ++axis) {
    problem.velocity[axis] = components[axis].field();
    if (components[axis].formula().varies_in_time()) problem.velocity_names_time = true;
  }
}

void collect_data(Document& document, Problem& problem) {
  std::vector<double> jumps;
  for (const auto& [name, data] : document.data()) {
    if (data.dimension > problem.dimension)
      document.root()["field"][name]["box"].fail(
          fmt::format("it is {}D, and the case is {}D", data.dimension, problem.dimension));
    problem.tables.push_back(data.table);
    if (!data.used || data.dimension > 0) continue;
    const SeriesTable series{data.table->data()};
    for (int point = 0; point < series.size(); ++point) {
      if (series.jumps_at(point)) jumps.push_back(series.time(point));
    }
  }
  if (problem.mode != TimeMode::steady) problem.land_on(std::move(jumps));
}

/// Reads the observations at one probe or boundary: a table of series by species, or, with a single
/// species, just the series' name.
void read_observed_at(const Entry& place, const Document& document, Problem& problem) {
  const bool is_probe = std::ranges::count(problem.output.probes, place.key(), &Probe::name) > 0;
  std::vector<std::string> quantities;
  for (const Species& species : problem.species) quantities.push_back(species.name);
  if (is_probe && problem.has_heads()) quantities.emplace_back("head");
  if (place.is_table() || problem.species.size() > 1) place.allow(quantities, "species");
  for (const Entry& entry : place.is_table() ? place.members() : std::vector{place}) {
    const auto found = document.data().find(entry.text());
    if (found == document.data().end() || found->second.dimension > 0)
      entry.fail(fmt::format("there is no [series.{}]", entry.text()));
    const std::string& quantity = place.is_table() ? entry.key() : quantities[0];
    Observation& observed = problem.output.observed.emplace_back();
    observed.column =
        problem.has_heads() && quantity == "head"
            ? "head." + place.key()
            : fmt::format("{}.{}.{}", is_probe ? "probe" : "concentration", place.key(), quantity);
    const SeriesTable series{found->second.table->data()};
    for (int point = 0; point < series.size(); ++point) {
      observed.times.push_back(series.time(point));
      observed.values.push_back(series.value(point));
    }
  }
}

void read_observed(Document& document, Problem& problem) {
  std::vector<std::string> places;
  for (const Probe& probe : problem.output.probes) places.push_back(probe.name);
  for (const Boundary& boundary : problem.boundaries) {
    if (!boundary.values.empty() && problem.has_flow()) places.push_back(boundary.name);
  }
  const Entry table = document.root()["output"]["observed"];
  table.allow(places, "probe, well or open boundary");
  for (const Entry& place : table.members()) read_observed_at(place, document, problem);
}

/// The fingerprint leaves out the keys that a user may change before resuming a run.
void record_fingerprint(const Document& document, Problem& problem) {
  problem.fingerprint = document.fingerprint();
  std::erase_if(problem.fingerprint, [](const auto& entry) {
    return entry.first.starts_with("constants.") || entry.first.starts_with("series.") ||
           entry.first.starts_with("field.");
  });
  for (const auto& [name, data] : document.data()) {
    if (data.used)
      problem.fingerprint[(data.dimension > 0 ? "field." : "series.") + name] =
          fmt::format("data {:x}", checksum(std::as_bytes(std::span(*data.table))));
  }
  for (const char* key : {"time.end", "output.every", "output.fields", "coupling.max_iterations",
                          "coupling.schedule", "flow.max_steps"})
    problem.fingerprint.erase(key);
  for (const SubdomainSettings& settings : problem.subdomains) {
    for (const char* key : {".solver", ".join"})  // the digest of the cells has what was joined
      problem.fingerprint.erase("subdomain." + settings.name + key);
  }
  problem.fingerprint["time.step"] = fmt::format("{:.9g}", problem.step());
  for (const Species& species : problem.species)
    problem.fingerprint["the order of species"] += species.name + " ";
  for (const SubdomainSettings& settings : problem.subdomains)
    problem.fingerprint["the order of subdomains"] += settings.name + " ";
}

void read_coupling(const Entry& table, Problem& problem) {
  table.allow({"exchange", "tolerance", "max_iterations", "iterations", "acceleration", "schedule",
               "overlap", "step", "robin_tolerance"});
  CouplingSettings& coupling = problem.coupling;
  if (table["overlap"]) coupling.overlap = table["overlap"].in("m").number(Range::positive);
  coupling.overlap_origin = table["overlap"].origin();
  enum class Choice : std::uint8_t { flux, value, robin, automatic };
  const auto named =
      table["exchange"].choice<Choice>({"flux", "value", "robin", "auto"}, Choice::automatic);
  coupling.exchange = named == Choice::value ? Exchange::value : Exchange::flux;
  coupling.windows = named == Choice::robin       ? Windows::all
                     : named == Choice::automatic ? Windows::automatic
                                                  : Windows::none;
  coupling.exchange_origin = table["exchange"].origin();
  if (table["step"]) coupling.step = table["step"].in("s").number(Range::positive);
  if (coupling.step && problem.step() > max_count * *coupling.step)
    table["step"].fail(fmt::format("it makes more than {} exchanges in one time.step", max_count));
  if (table["robin_tolerance"])
    coupling.robin_tolerance = table["robin_tolerance"].number(Range::fraction);
  coupling.schedule =
      table["schedule"].choice<Schedule>({"auto", "serial", "concurrent"}, coupling.schedule);
  coupling.accelerate = table["acceleration"].flag(coupling.accelerate);
  coupling.tolerance = table["tolerance"].number(
      Range::fraction, problem.has_single_precision() ? 1e-5 : coupling.tolerance);
  if (table["max_iterations"])
    coupling.max_iterations = table["max_iterations"].integer(1, max_count);
  if (!table["iterations"]) return;
  coupling.iterations = table["iterations"].integer(1, max_count);
  for (const char* key : {"tolerance", "max_iterations"}) {
    if (table[key])
      table[key].fail("it has no meaning beside a fixed count; remove it or coupling.iterations");
  }
}

/// Sets Species::amount from the units in which each species was given, or else from those of the
/// species that it reacts with.
void name_amounts(const Entry& root, Problem& problem) {
  for (Species& species : problem.species) {
    for (const Quantity& given : root.units_of(species.name))
      species.amount = given.powers[2] == 1 ? "kg" : "mol";
    if (problem.is_molar || species.molar_mass > 0) species.amount = "mol";
  }
  for (const Reaction& reaction : problem.mechanism.reactions()) {
    std::string amount;
    for (std::size_t s = 0; s < problem.species.size(); ++s) {
      if (reaction.coefficients[s] != 0 && amount.empty()) amount = problem.species[s].amount;
    }
    for (std::size_t s = 0; s < problem.species.size(); ++s) {
      if (reaction.coefficients[s] != 0 && problem.species[s].amount.empty())
        problem.species[s].amount = amount;
    }
  }
}

void read_output(const Entry& table, Problem& problem) {
  table.allow({"every", "probes", "fields", "observed"});
  problem.output.every = table["every"].in("s").number(Range::positive, problem.end / 20);
  problem.output.fields = table["fields"].flag(true);
  for (const Entry& probe : table["probes"].members()) {
    problem.output.probes.push_back(
        {{probe.name(), probe.origin()}, probe.point(problem.dimension)});
  }
}

}  // namespace

std::pair<Box, int> read_box(const Entry& table) {
  table.allow({"min", "max"});
  const int dimension = static_cast<int>(table["min"].items(1, 3).size());
  const Box box{table["min"].point(dimension), table["max"].point(dimension)};
  for (int axis = 0; axis < dimension; ++axis) {
    if (box.min[axis] < box.max[axis]) continue;
    table.fail(fmt::format("along {} max ({:g}) must be above min ({:g})", "xyz"[axis],
                           box.max[axis], box.min[axis]));
  }
  return {box, dimension};
}

Problem parse_case(std::string_view text, const std::filesystem::path& file,
                   const std::vector<std::string>& overrides) {
  Document document(text, file, overrides);
  const Entry root = document.root();

  root.allow({"title", "constants", "time", "species", "flow", "subdomain", "boundary", "coupling",
              "reaction", "output", "series", "field", "well", "chemistry", "phreeqc"});
  Problem problem;
  if (root["title"]) problem.title = root["title"].text();
  read_time(root, problem);
  // A steady run takes all its data at its end, so no solver can read them at another time.
  if (problem.mode == TimeMode::steady) document.fix_time(problem.end);
  read_flow(root, problem);
  problem.is_molar = counts_moles(root);
  read_phreeqc(root, problem);
  for (const Entry& table :
       problem.phreeqc ? root["species"].members() : at_least_one(root["species"], "tracer"))
    problem.species.push_back(read_species(table, problem));
  read_chemistry(root, problem);
  read_subdomains(root["subdomain"], problem);
  check_sorption(root, problem);
  check_walls(root, problem);
  check_mode(root, problem);
  if (problem.flow && problem.has_lattice() && !problem.has_heads() && !root["flow"]["density"])
    root["flow"]["density"].note("it is not given, so it is taken as water's, 1000");
  read_velocity(root["flow"]["velocity"], problem);
  read_thickness(root["subdomain"], problem);
  read_boundaries(root["boundary"], problem);
  read_water_sources(root, problem);
  interpret_reaction_units(root, problem);
  name_amounts(root, problem);
  read_coupling(root["coupling"], problem);
  read_output(root["output"], problem);
  collect_data(document, problem);
  read_observed(document, problem);
  problem.notes = document.notes();
  problem.text = text;
  for (const std::string& change : overrides)
    problem.text += "\n# --set " + change.substr(0, change.find(array_mark));
  problem.inputs.assign(document.inputs().begin(), document.inputs().end());
  record_fingerprint(document, problem);
  return problem;
}

Problem read_case(const std::filesystem::path& file, const std::vector<std::string>& overrides) {
  std::vector<std::string> notes;
  Problem problem = parse_case(
      decode_text(read_file(file, "", max_text_bytes), file.string(), &notes), file, overrides);
  problem.notes.insert(problem.notes.begin(), notes.begin(), notes.end());
  return problem;
}

std::string quoted_line(const std::string& message) {
  const std::string start = message.substr(0, 1000);
  std::smatch place;
  std::error_code ignored;
  if (!std::regex_search(start, place, std::regex(R"(^(.+?):(\d{1,9}): )")) ||
      !std::filesystem::is_regular_file(place.str(1), ignored))
    return "";
  std::vector<std::string> notes;
  std::istringstream lines(
      decode_text(read_file(place.str(1), "", max_text_bytes), place.str(1), &notes));
  std::string line;
  for (int number = std::stoi(place.str(2)); number > 0; --number) {
    if (!std::getline(lines, line)) return "";
  }
  std::erase_if(line, [](unsigned char letter) { return letter < ' ' && letter != '\t'; });
  return line.size() > 200 ? "" : fmt::format("\n{:>5} | {}", place.str(2), line);
}

}  // namespace poreweave
