#include "io/case/read_case.hpp"

#include <fmt/format.h>

#include "io/case/sections.hpp"
#include "io/files.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

std::vector<Entry> at_least_one(const Entry& tables, const std::string& example) {
  std::vector<Entry> members = tables.members();
  if (members.empty())
    tables.fail(fmt::format("a case needs at least one, as [{}.{}]", tables.key(), example));
  return members;
}

void read_time(const Entry& table, Problem& problem) {
  table.allow({"end", "step"});
  problem.end = table["end"].number(Range::positive);
  const double count = problem.end / table["step"].number(Range::positive);
  if (count > max_count)
    table["step"].fail(fmt::format("it makes {:.3g} steps, and the limit is {}", count, max_count));
  const bool divides = std::abs(count - std::round(count)) <= 1e-6 * count;
  problem.steps = std::max(1L, std::lround(divides ? count : std::ceil(count)));
  if (!divides) {
    table["step"].note(fmt::format("it does not divide time.end, so {} steps of {:g} are taken",
                                   problem.steps, problem.step()));
  }
}

Species read_species(const Entry& table) {
  table.allow({"diffusivity", "initial", "source", "exact"});
  if (table.key() == "solid" || table.key() == "vtkGhostType")
    table.fail("the output has a field of that name; choose another");
  Species species{{table.name(), table.origin()},
                  table["diffusivity"].field(),
                  table["initial"].field(0),
                  table["source"].field(0),
                  {}};
  if (table["exact"]) species.exact = table["exact"].field();
  return species;
}

void read_subdomains(const Entry& tables, Problem& problem) {
  enum class Method : std::uint8_t { fem, lbm };
  for (const Entry& table : at_least_one(tables, "aquifer")) {
    const bool mesh = table["method"].choice<Method>({"fem", "lbm"}) == Method::fem;
    SubdomainSettings settings = mesh ? read_mesh_subdomain(table) : read_lattice_subdomain(table);
    settings.name = table.name();
    settings.origin = table.origin();
    const int dimension = settings.region->mesh().dimension;
    if (problem.dimension != 0 && dimension != problem.dimension) {
      table.fail(fmt::format("it is {}D, but \"{}\" is {}D", dimension, problem.subdomains[0].name,
                             problem.dimension));
    }
    problem.dimension = dimension;
    problem.subdomains.push_back(std::move(settings));
  }
}

void read_flow(const Entry& table, Problem& problem) {
  for (const char* key : {"viscosity", "density"})
    refuse(table[key], "a solved flow; give flow.velocity");
  table.allow({"velocity"});
  if (!table) return;
  std::ranges::transform(table["velocity"].items(problem.dimension, problem.dimension),
                         problem.velocity.begin(),
                         [](const Entry& component) { return component.field(); });
}

void read_coupling(const Entry& table, Problem& problem) {
  refuse(table["overlap"], "cutting a hole in a mesh; give a mesh that has the hole");
  table.allow(
      {"exchange", "tolerance", "max_iterations", "iterations", "acceleration", "schedule"});
  CouplingSettings& coupling = problem.coupling;
  coupling.exchange = table["exchange"].choice<Exchange>({"flux", "value"}, coupling.exchange);
  coupling.schedule =
      table["schedule"].choice<Schedule>({"auto", "serial", "concurrent"}, coupling.schedule);
  coupling.accelerate = table["acceleration"].flag(coupling.accelerate);
  coupling.tolerance = table["tolerance"].number(
      Range::fraction, problem.has_single_precision() ? 1e-5 : coupling.tolerance);
  coupling.max_iterations = table["max_iterations"].integer(1, max_count, coupling.max_iterations);
  if (!table["iterations"]) return;
  coupling.iterations = table["iterations"].integer(1, max_count);
  for (const char* key : {"tolerance", "max_iterations"}) {
    if (table[key])
      table[key].fail("it has no meaning beside a fixed count; remove it or coupling.iterations");
  }
}

void read_output(const Entry& table, Problem& problem) {
  table.allow({"every", "probes", "fields"});
  problem.output.every = table["every"].number(Range::positive, problem.end / 20);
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
  refuse(root["reaction"], "reactions");
  root.allow({"title", "constants", "time", "species", "flow", "subdomain", "boundary", "coupling",
              "output"});
  Problem problem;
  if (root["title"]) problem.title = root["title"].text();
  read_time(root["time"], problem);
  for (const Entry& table : at_least_one(root["species"], "tracer"))
    problem.species.push_back(read_species(table));
  read_subdomains(root["subdomain"], problem);
  read_flow(root["flow"], problem);
  read_boundaries(root["boundary"], problem);
  read_coupling(root["coupling"], problem);
  read_output(root["output"], problem);
  problem.notes = document.notes();
  return problem;
}

Problem read_case(const std::filesystem::path& file, const std::vector<std::string>& overrides) {
  return parse_case(decode_text(read_file(file, ""), file.string()), file, overrides);
}

}  // namespace poreweave
