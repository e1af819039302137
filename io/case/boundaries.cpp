#include <fmt/format.h>
#include <set>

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

std::vector<Expression> by_species(const Entry& entry, const Problem& problem) {
  if (!entry.is_table()) return std::vector<Expression>(problem.species.size(), entry.field());
  std::vector<std::string> names;
  for (const Species& species : problem.species) names.push_back(species.name);
  entry.allow(names, "species");
  std::vector<Expression> values;
  for (const std::string& name : names) {
    if (!entry[name]) entry.note(fmt::format("it does not name \"{}\", which gets 0", name));
    values.push_back(entry[name].field(0));
  }
  return values;
}

FlowBoundary read_flow_boundary(const Entry& table, const Problem& problem, const Boundary& named) {
  const Entry pressure = table["pressure"].in("Pa");
  const Entry velocity = table["velocity"].in("m/s");
  const Entry rate =
      table["flow_rate"].in(std::array{"m/s", "m2/s", "m3/s"}[problem.dimension - 1]);
  using enum BoundaryKind;
  const BoundaryKind kind = named.type == BoundaryType::periodic ? periodic
                            : pressure || rate                   ? dirichlet
                            : velocity                           ? flux
                                                                 : closed;
  FlowBoundary boundary{{named, kind, named.declared}};
  if (!pressure && !velocity && !rate) return boundary;
  const Entry& given = rate ? rate : pressure ? pressure : velocity;
  if (!problem.flow)
    given.fail("it drives a solved flow, which needs flow.viscosity and flow.density");
  if (pressure && velocity) velocity.fail("a boundary takes a velocity or a pressure, not both");
  if (rate && (pressure || velocity))
    rate.fail("a boundary takes only one of a flow rate, a velocity and a pressure");
  const auto steady = [&](const Entry& entry) {
    Expression field = entry.field();
    if (field.varies_in_time()) entry.fail("it cannot depend on t: the flow is steady");
    return field;
  };
  if (pressure) boundary.pressure = steady(pressure);
  if (rate) {
    if (!steady(rate).is_constant())
      rate.fail("it is the total over the boundary, so it must be one number");
    boundary.flow_rate = rate.number(Range::any);
    boundary.pressure = 0;
  }
  if (velocity)
    std::ranges::transform(velocity.items(problem.dimension, problem.dimension),
                           boundary.velocity.emplace().begin(), steady);
  if (kind != periodic) return boundary;
  if (velocity || rate || !boundary.pressure->is_constant())
    given.fail(
        "a periodic side takes only a pressure that is one number; the flow is driven by its drop "
        "to the opposite side");
  if (std::ranges::any_of(problem.subdomains,
                          [](const auto& settings) { return settings.mesh() != nullptr; })) {
    given.fail("a drop of pressure over a period can drive only a case without meshes");
  }
  return boundary;
}

/// A solved flow needs something to drive it, and a mesh something to hold its pressure.
void check_flow_conditions(const Entry& tables, const Problem& problem) {
  const auto any = [&](const auto& has) {
    return std::ranges::any_of(problem.flow->boundaries, has);
  };
  if (any([](const FlowBoundary& boundary) { return boundary.pressure && !boundary.flow_rate; }))
    return;
  if (any([](const FlowBoundary& boundary) { return boundary.flow_rate.has_value(); }))
    tables.fail("beside a flow rate, some boundary needs a pressure; give the outlet one");
  if (!any([](const FlowBoundary& boundary) { return boundary.velocity.has_value(); })) {
    throw InputError(problem.flow->origin,
                     "nothing drives it; give boundaries a pressure or a velocity");
  }
  if (problem.subdomains.size() > 1 || !problem.has_lattice())
    tables.fail("a solved flow in a mesh needs a pressure on at least one boundary");
}

Boundary read_boundary(const Entry& table, const Problem& problem) {
  table.allow({"type", "value", "velocity", "pressure", "flow_rate"});
  using enum BoundaryType;
  const auto type = table["type"].choice<BoundaryType>(
      {"wall", "value", "flux", "inflow", "outflow", "periodic"},
      table["velocity"] || table["pressure"] || table["flow_rate"] ? std::optional(wall)
                                                                   : std::nullopt);
  Boundary boundary{{table.name(), table.origin()}, type, {}, true};
  boundary.states_value = static_cast<bool>(table["value"]);
  if (type == value || type == flux || type == inflow || (type == outflow && table["value"])) {
    boundary.values = by_species(
        table["value"].in(type == flux ? "mol/m2 s|kg/m2 s|m/s" : concentration_units), problem);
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

void read_boundaries(const Entry& tables, Problem& problem) {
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
  if (problem.flow) check_flow_conditions(tables, problem);
}

}  // namespace poreweave
