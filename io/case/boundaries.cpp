#include <fmt/format.h>
#include <set>

#include "core/assert.hpp"
#include "core/error.hpp"
#include "io/case/sections.hpp"

namespace poreweave {
namespace {

std::vector<std::string> boundary_names(const Problem& problem) {
  std::set<std::string> named;
  for (const SubdomainSettings& settings : problem.subdomains) {
    if (settings.mesh() == nullptr) continue;
    const Mesh& mesh = *settings.mesh()->mesh;
    for (const auto& entry : mesh.facet_groups) {
      named.insert(mesh.groups[entry.second].begin(), mesh.groups[entry.second].end());
    }
  }
  std::vector<std::string> names(side_names.begin(), side_names.begin() + 2L * problem.dimension);
  names.insert(names.end(), named.begin(), named.end());
  return names;
}

std::ptrdiff_t count_pieces(const Named& boundary, const Problem& problem,
                            std::vector<std::pair<FacetKey, int>> Mesh::* pieces) {
  std::ptrdiff_t count = 0;
  for (const SubdomainSettings& settings : problem.subdomains) {
    if (settings.mesh() == nullptr) continue;
    const Mesh& mesh = *settings.mesh()->mesh;
    for (const auto& entry : mesh.*pieces)
      count += std::ranges::count(mesh.groups[entry.second], boundary.name);
  }
  return count;
}

/// Whether any piece of the boundary is a facet on the outside of a mesh.
bool has_facets(const Named& boundary, const Problem& problem) {
  return count_pieces(boundary, problem, &Mesh::facet_groups) >
         count_pieces(boundary, problem, &Mesh::inner_groups);
}

FlowBoundary read_flow_boundary(const Entry& table, const Problem& problem, const Boundary& named) {
  if (table["head"] && table["pressure"])
    table["head"].fail("a boundary takes a head or a pressure, not both");
  const Entry pressure = table["head"] ? table["head"].in("m") : table["pressure"].in("Pa");
  const Entry velocity = table["velocity"].in("m/s");
  const Entry rate = table["flow_rate"];
  using enum BoundaryKind;
  const BoundaryKind kind = named.type == BoundaryType::periodic ? periodic
                            : pressure || rate                   ? dirichlet
                            : velocity                           ? flux
                                                                 : closed;
  FlowBoundary boundary{{named, kind, named.declared}};
  if (!pressure && !velocity && !rate) return boundary;
  const Entry& given = rate ? rate : pressure ? pressure : velocity;
  if (!problem.flow)
    given.fail(
        "it drives a solved flow, which needs flow.viscosity, or conductivities and no "
        "flow.velocity");
  if (pressure && velocity) velocity.fail("a boundary takes a velocity or a pressure, not both");
  if (rate && (pressure || velocity))
    rate.fail("a boundary takes only one of a flow rate, a velocity and a pressure");
  if (velocity && named.lies_inside && !has_facets(named, problem))
    velocity.fail(
        "it has no meaning on what lies inside a mesh; give a head, a pressure or a flow rate");
  if (pressure) boundary.pressure = pressure.field();
  if (table["head"]) boundary.pressure = *boundary.pressure * problem.flow->specific_weight();
  if (rate) {
    boundary.flow_rate = read_flow_rate(rate, problem);
    boundary.pressure = 0;
  }
  if (velocity)
    std::ranges::transform(velocity.items(problem.dimension, problem.dimension),
                           boundary.velocity.emplace().begin(),
                           [](const Entry& component) { return component.field(); });
  if (kind != periodic) return boundary;
  if (velocity || rate || boundary.pressure->varies_in_space())
    given.fail(
        "a periodic side takes only a pressure that is one number; the flow is driven by its drop "
        "to the opposite side");
  if (std::ranges::any_of(problem.subdomains,
                          [](const auto& settings) { return settings.mesh() != nullptr; })) {
    given.fail("a drop of pressure over a period can drive only a case without meshes");
  }
  return boundary;
}

Boundary read_boundary(const Entry& table, const Problem& problem) {
  table.allow({"type", "value", "velocity", "pressure", "head", "flow_rate", "solution"});
  using enum BoundaryType;
  const auto type = table["type"].choice<BoundaryType>(
      {"wall", "value", "flux", "inflow", "outflow", "periodic"},
      table["head"]                                                  ? std::optional(outflow)
      : table["velocity"] || table["pressure"] || table["flow_rate"] ? std::optional(wall)
                                                                     : std::nullopt);
  Boundary boundary{{table.name(), table.origin()}, type, {}, true};
  boundary.states_value = table["value"] || table["solution"];
  if (table["solution"] && type != value && type != inflow && type != outflow)
    table["solution"].fail("only a boundary of type value, inflow or outflow takes one");
  boundary.lies_inside = count_pieces(boundary, problem, &Mesh::inner_groups) > 0;
  const bool only_inside = boundary.lies_inside && !has_facets(boundary, problem);
  const bool drives_flow =
      table["head"] || table["pressure"] || table["flow_rate"] || table["velocity"];
  if (only_inside && type != value && type != flux && !drives_flow)
    table.fail(
        "it lies inside a mesh, where it takes a value, a flux, a head, a pressure or a flow rate");
  if (type == value || type == flux || type == inflow ||
      (type == outflow && boundary.states_value)) {
    boundary.values = read_water(table["value"].in(type != flux  ? concentration_units
                                                   : only_inside ? "*"
                                                                 : "mol/m2 s|kg/m2 s|m/s"),
                                 table["solution"], problem);
  } else if (table["value"]) {
    table["value"].fail("only a boundary of type value, flux, inflow or outflow takes one");
  } else if (type == outflow) {
    boundary.values.resize(problem.species.size());
  }

  return boundary;
}

void join_sides(const Entry& table, int side, Problem& problem) {
  Boundary& opposite = problem.boundaries[side ^ 1];
  if (opposite.declared && opposite.type != BoundaryType::periodic) {
    table.fail(fmt::format("it is periodic, so {} must be too", opposite.name));
  }
  opposite.type = BoundaryType::periodic;
}

}  // namespace

std::vector<Expression> by_species(const Entry& entry, const Problem& problem) {
  std::vector<std::string> names;
  for (const Species& species : problem.species) names.push_back(species.name);
  if (entry.is_table()) entry.allow(names, "species");
  std::vector<Expression> values;
  for (const Species& species : problem.species) {
    const Entry own = (entry.is_table() ? entry[species.name] : entry)
                          .of_species(species.name, species.molar_mass, problem.is_molar);
    if (entry.is_table() && !own && species.mobile)
      entry.note(fmt::format("it does not name \"{}\", which gets 0", species.name));
    values.push_back(entry.is_table() ? own.field(0) : own.field());
    if (species.mobile) continue;
    if (entry.is_table() && !values.back().is_zero())
      own.fail("the species does not move, so nothing can bring it in");
    values.back() = 0;
  }
  return values;
}

void read_boundaries(const Entry& tables, Problem& problem) {
  PW_ASSERT(problem.dimension > 0 && problem.boundaries.empty());
  tables.allow(boundary_names(problem), "boundary");
  const int sides = 2 * problem.dimension;
  for (int side = 0; side < sides; ++side) {
    const Entry table = tables[side_names[side]];
    problem.boundaries.push_back(
        table ? read_boundary(table, problem)
              : Boundary{{table.key(), table.origin()}, BoundaryType::wall, {}});
  }
  for (const Entry& table : tables.members()) {
    const auto side = std::ranges::find(problem.boundaries, table.key(), &Boundary::name) -
                      problem.boundaries.begin();
    if (side >= sides) problem.boundaries.push_back(read_boundary(table, problem));
    if (problem.boundaries[side].type != BoundaryType::periodic) continue;
    if (side >= sides)
      table["type"].fail("only sides of the bounding box (xmin ... zmax) can be periodic");
    join_sides(table, static_cast<int>(side), problem);
  }
  for (const Boundary& boundary : problem.boundaries) {
    FlowBoundary condition = read_flow_boundary(tables[boundary.name], problem, boundary);
    if (problem.flow) problem.flow->boundaries.push_back(std::move(condition));
  }
}

}  // namespace poreweave
