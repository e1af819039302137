// An aquifer's thickness, recharge and wells.
#include <algorithm>
#include <fmt/format.h>
#include <set>

#include "core/assert.hpp"
#include "core/error.hpp"
#include "core/tolerances.hpp"
#include "core/totals.hpp"
#include "io/case/sections.hpp"

namespace poreweave {
namespace {

void require_plan_view(const Entry& key, const Problem& problem) {
  if (problem.dimension != 2)
    key.fail(
        fmt::format("it belongs to a plan view in 2D, and the case is {}D", problem.dimension));
}

/// Adds a well or recharge to the problem's boundaries. Returns its flow condition, for the caller
/// to fill in.
FlowBoundary& add_source(const Entry& key, const std::string& name, BoundaryRole role,
                         const Entry& value, const Entry& solution, Problem& problem) {
  if (!problem.flow)
    key.fail("it needs a solved flow; give the mesh a conductivity, and no flow.velocity");
  if (std::ranges::count(problem.boundaries, name, &Boundary::name) > 0)
    key.fail(fmt::format("a boundary is named \"{}\" too, and their results would mix; rename one",
                         name));
  const Named named{name, key.origin()};
  problem.boundaries.push_back({named, BoundaryType::inflow,
                                value || solution
                                    ? read_water(value.in(concentration_units), solution, problem)
                                    : std::vector<Expression>(problem.species.size()),
                                false, value || solution, role});
  return problem.flow->boundaries.emplace_back(FlowBoundary{{named}});
}

void read_recharge(const Entry& subdomains, Problem& problem) {
  const auto count = std::ranges::count_if(subdomains.members(), [](const Entry& table) {
    return static_cast<bool>(table["recharge"]);
  });
  for (SubdomainSettings& settings : problem.subdomains) {
    const Entry table = subdomains[settings.name];
    const Entry rates = table["recharge"].in("m/s");
    for (const char* key : {"recharge_value", "recharge_solution"}) {
      if (table[key] && !rates) table[key].fail("there is no recharge to carry it");
    }
    if (!rates) continue;
    require_plan_view(rates, problem);
    Recharge recharge{settings.name, {}};
    for (const Entry& rate : by_region(rates, std::get<MeshSettings>(settings.method)))
      recharge.rates.push_back(rate.field(0) / problem.thickness);
    add_source(rates, count == 1 ? "recharge" : fmt::format("recharge ({})", settings.name),
               BoundaryRole::recharge, table["recharge_value"], table["recharge_solution"], problem)
        .recharge = recharge;
  }
}

Well read_well(const Entry& table, const Problem& problem) {
  const Entry screen = table["screen"].in("m");
  if (screen && problem.dimension < 3) screen.fail("only a well in 3D has one");
  const bool is_line =
      problem.dimension == 3 && (screen || table["position"].items(2, 3).size() == 2);
  Well well{table["position"].point(is_line ? 2 : problem.dimension),
            {},
            read_flow_rate(table["rate"], problem)};
  if (is_line) well.screen = {-HUGE_VAL, HUGE_VAL};
  if (!screen) return well;
  const auto ends = screen.items(2, 2);
  well.screen = {ends[0].number(Range::any), ends[1].number(Range::any)};
  if (well.screen->first >= well.screen->second)
    screen.fail("its first z must be below its second");
  return well;
}

/// With no pressure anywhere, only wells that balance each other make a steady flow.
void require_balanced_wells(const Problem& problem) {
  const long stride = 1 + problem.steps / 100'000;
  for (long step = 0; step < problem.steps; step += stride) {
    const double t = problem.time(static_cast<double>(step) + 0.5);
    const auto rate = [&](const FlowBoundary& each) {
      return each.well ? each.well->rate({}, t) : 0;
    };
    Totals rates;
    for (const FlowBoundary& each : problem.flow->boundaries)
      rates = rates + Totals::of(rate(each), 1);
    if (std::abs(rates.mass) <= rounding_margin * rates.absolute_mass) continue;
    const auto [pumping, injecting] =
        std::ranges::minmax_element(problem.flow->boundaries, {}, rate);
    throw InputError((rates.mass < 0 ? pumping : injecting)->origin,
                     fmt::format("it {} a closed domain: at t = {:g} the wells' rates sum to {:g}; "
                                 "give a boundary a head or a pressure",
                                 rates.mass < 0 ? "pumps from" : "injects into", t,
                                 problem.thickness * rates.mass));
  }
}

/// A solved flow needs something to drive it, and a mesh something to hold its pressure.
void check_flow_conditions(const Entry& tables, const Problem& problem) {
  const auto any = [&](const auto& condition) {
    return std::ranges::any_of(problem.flow->boundaries, [&](const FlowBoundary& each) {
      return (each.*condition).has_value();
    });
  };
  if (std::ranges::any_of(problem.flow->boundaries, [](const FlowBoundary& each) {
        return each.pressure && !each.flow_rate;
      }))
    return;
  if (any(&FlowBoundary::flow_rate))
    tables.fail("beside a flow rate, some boundary needs a pressure; give the outlet one");
  const bool alone = problem.subdomains.size() == 1;
  if (!any(&FlowBoundary::velocity) && !any(&FlowBoundary::recharge)) {
    if (!any(&FlowBoundary::well))
      throw InputError(problem.flow->origin,
                       "nothing drives it; give boundaries a head, a pressure or a velocity");
    require_balanced_wells(problem);
    if (alone) return;
  }
  if (!alone || !problem.has_lattice())
    tables.fail(
        "the domain is closed, and a solved flow in a mesh needs a pressure on at least one "
        "boundary, or a head");
}

}  // namespace

Expression read_flow_rate(const Entry& entry, const Problem& problem) {
  const bool is_plan_view =
      std::ranges::any_of(problem.subdomains, [](const SubdomainSettings& each) {
        return each.mesh() != nullptr && !each.mesh()->thickness.empty();
      });
  const Expression rate =
      entry.in(is_plan_view ? "m3/s" : std::array{"m/s", "m2/s", "m3/s"}[problem.dimension - 1])
          .field();
  if (rate.varies_in_space()) entry.fail("it is a total, so it must be one number at any time");
  return rate / problem.thickness;
}

void read_thickness(const Entry& subdomains, Problem& problem) {
  std::set<double> uniform;
  for (SubdomainSettings& settings : problem.subdomains) {
    auto* mesh = std::get_if<MeshSettings>(&settings.method);
    const Entry given = subdomains[settings.name]["thickness"].in("m");
    if (mesh == nullptr) continue;
    if (given) require_plan_view(given, problem);
    for (const Entry& entry : given ? by_region(given, *mesh) : std::vector<Entry>{}) {
      const Expression& field = mesh->thickness.emplace_back(entry.steady_field(1));
      if (entry) uniform.insert(field.is_constant() ? entry.number(Range::positive) : 0);
    }
    if (!given) uniform.insert(1);
    if (uniform.size() == 1 && *uniform.begin() > 0) {
      std::ranges::fill(mesh->thickness, problem.thickness = *uniform.begin());
    } else if (problem.subdomains.size() > 1) {
      given.fail(
          "where subdomains meet, all meshes need the same thickness, and it must be one number");
    } else if (!problem.flow && problem.has_flow()) {
      given.fail("a given velocity would not conserve water where it varies; solve the flow");
    }
  }
}

void read_water_sources(const Entry& root, Problem& problem) {
  PW_ASSERT(!problem.boundaries.empty());  // the sides of the bounding box come first
  read_recharge(root["subdomain"], problem);
  for (const Entry& table : root["well"].members()) {
    table.allow({"position", "screen", "rate", "value", "solution"});
    add_source(table, table.name(), BoundaryRole::well, table["value"], table["solution"], problem)
        .well = read_well(table, problem);
  }
  if (problem.flow) check_flow_conditions(root["boundary"], problem);
}

}  // namespace poreweave
