#include "simulation/flow/boundary_flow.hpp"

#include <fmt/format.h>

#include "core/error.hpp"
#include "core/expression/interval.hpp"
#include "core/subdomain/solved_flow.hpp"
#include "core/tolerances.hpp"

namespace poreweave {

namespace {

/// By boundary: the pressure that the case gives, or the one that was found for its flow rate.
std::vector<std::optional<Expression>> boundary_pressures(const RunState& run) {
  std::vector<std::optional<Expression>> pressures;
  for (std::size_t found = 0; const FlowBoundary& boundary : run.flow->boundaries)
    pressures.push_back(boundary.flow_rate ? run.flow_pressures.boundaries[found++]
                                           : boundary.pressure);
  return pressures;
}

/// The flux-weighted concentration of the fluid that leaves through a boundary. Where next to none
/// leaves, or the entering value is not known, it is the net solute rate over the net fluid rate.
double flux_concentration(const Problem& problem, const RunState& run, std::size_t index,
                          std::size_t species, const BoundaryFlow& flow) {
  constexpr double least_leaving = 0.05;  // of the inflow, whose error the quotient would magnify
  const Boundary& boundary = problem.boundaries[index];
  const double rate = run.balances[species].outward_rate[index];
  const double net = flow.outward - flow.inward;
  const double leaving = net + flow.gross_inward;
  const Expression& entering = boundary.values[species];
  if (boundary.type != BoundaryType::flux && !entering.varies_in_space() &&
      (boundary.type != BoundaryType::outflow || !run.recirculates[index]) &&
      leaving > least_leaving * flow.gross_inward + rounding_margin * flow.speed_integral) {
    const double middle = problem.time(std::max(0.0, static_cast<double>(run.steps) - 0.5));
    return (rate + flow.gross_inward * entering({}, middle)) / leaving;
  }
  return std::abs(net) > rounding_margin * flow.speed_integral ? rate / net : 0;
}

}  // namespace

BoundaryFlow boundary_flow(const Problem& problem, const RunState& run,
                           const Subdomains& subdomains, std::size_t boundary, double t) {
  BoundaryFlow flow;
  for (const auto& subdomain : subdomains) {
    for (const auto& [at, area] : subdomain->fields().surface(boundary)) {
      const Point velocity = problem.velocity_at(at, t);
      const double rate = dot(velocity, area);
      flow.outward += std::max(rate, 0.0);
      flow.inward += std::max(-rate, 0.0);
      flow.speed_integral += norm(velocity) * norm(area);
      flow.area += norm(area);
    }
    flow.gross_inward += subdomain->fields().gross_inflow(boundary);
  }
  flow.gross_inward += flow.inward;
  for (double* part :
       {&flow.outward, &flow.inward, &flow.gross_inward, &flow.speed_integral, &flow.area})
    *part = ranks::sum(*part);
  double net = 0;
  for (const SubdomainState& state : run.subdomains) {
    if (!state.flow) continue;
    net += state.flow->fluid_rates[boundary];
    for (const double rate : state.flow->fluid_rates) flow.speed_integral += std::abs(rate) / 2;
  }
  (net > 0 ? flow.outward : flow.inward) += std::abs(net);
  return flow;
}

std::vector<BoundaryReport> report_boundaries(const Problem& problem, const RunState& run,
                                              const Subdomains& subdomains) {
  std::vector<BoundaryReport> reports(problem.boundaries.size());
  for (std::size_t k = 0; k < reports.size(); ++k) {
    const auto flow_after = [&](double steps) {
      return problem.flow_varies_in_time()
                 ? boundary_flow(problem, run, subdomains, k, problem.time(steps))
                 : run.boundary_flows[k];
    };
    const BoundaryFlow now = flow_after(static_cast<double>(run.steps));
    reports[k].fluid_rate = problem.thickness * (now.outward - now.inward);
    reports[k].inflow = problem.thickness * std::max(now.gross_inward, now.inward);
    if (problem.flow && problem.flow->boundaries[k].flow_rate)
      reports[k].pressure = (*boundary_pressures(run)[k])();
    if (problem.boundaries[k].values.empty() || !problem.has_flow()) continue;
    const BoundaryFlow lately = flow_after(std::max(0.0, static_cast<double>(run.steps) - 0.5));
    for (std::size_t s = 0; s < problem.species.size(); ++s)
      reports[k].concentrations.push_back(flux_concentration(problem, run, k, s, lately));
  }
  return reports;
}

std::vector<bool> recirculating_outflows(const Problem& problem, const RunState& run) {
  std::vector<bool> recirculates(problem.boundaries.size());
  if (!run.subdomains[0].flow) return recirculates;
  const std::vector<std::optional<Expression>> pressures = boundary_pressures(run);
  const auto uniform_pressure = [&](std::size_t boundary) {
    const std::optional<Expression>& pressure = pressures[boundary];
    return pressure && pressure->is_constant() ? (*pressure)() : -HUGE_VAL;
  };
  double lowest = HUGE_VAL;  // of the pressures where fluid leaves
  for (std::size_t k = 0; k < recirculates.size(); ++k) {
    double net = 0;
    for (const SubdomainState& state : run.subdomains) net += state.flow->fluid_rates[k];
    if (net <= 0 || problem.boundaries[k].type == BoundaryType::periodic) continue;
    const std::optional<Expression>& pressure = pressures[k];
    lowest =
        std::min(lowest, pressure ? enclose(*pressure, bounds_of(run.subdomains)).low : -HUGE_VAL);
  }
  for (std::size_t k = 0; k < recirculates.size(); ++k) {
    recirculates[k] = !problem.boundaries[k].states_value && uniform_pressure(k) > -HUGE_VAL &&
                      uniform_pressure(k) <= lowest;
  }
  return recirculates;
}

bool check_boundaries(const Problem& problem, const RunState& run, const Subdomains& subdomains,
                      WarningLog& warnings) {
  constexpr double notable_share = 0.01;  // of the speed's integral: a flow into a wall that shows
  constexpr double least_inflow = 1e-4;   // of that notable flow, for a warning at an outflow
  constexpr double least_leak = 1e-8;     // of the speed's integral, to count as a compression
  bool compresses = false;
  for (std::size_t index = 0; index < problem.boundaries.size(); ++index) {
    const Boundary& boundary = problem.boundaries[index];
    if (boundary.type == BoundaryType::periodic) continue;
    const BoundaryFlow flow = boundary_flow(problem, run, subdomains, index, problem.end / 2);
    const auto warn = [&](const Warning& warning) { warnings.add(boundary.origin, warning); };
    if (boundary.declared && flow.area == 0 && !boundary.lies_inside) {
      const bool may_be_solid = index < 2UL * problem.dimension && problem.has_lattice();
      if (!may_be_solid) {
        throw InputError(boundary.origin,
                         "no facet on the outside of the domain belongs to it; those inside "
                         "another subdomain are interfaces");
      }
      warn({"no fluid touches it, so it has no effect"});
    }
    const double net = flow.outward - flow.inward;
    const double notable =
        notable_share * flow.speed_integral +
        rounding_margin * flow.area *
            norm(problem.velocity_at(bounds_of(run.subdomains).centre(), problem.end / 2));
    if (boundary.type == BoundaryType::wall && net > notable) {
      warn(
          {"the flow runs into this wall, where solute will pile up; did you mean type = "
           "\"outflow\"?"});
    }
    const bool recirculates = run.recirculates[index];
    if (boundary.type == BoundaryType::outflow && !boundary.states_value && !recirculates &&
        !problem.has_heads() && flow.gross_inward > least_inflow * notable) {
      warn({"fluid enters through this outflow",
            fmt::format(", at a rate of {:.3g}, and carries a concentration of "
                        "0; give the boundary a value to say what it carries",
                        flow.gross_inward)});
    }
    if (boundary.type != BoundaryType::wall && boundary.type != BoundaryType::flux) continue;
    for (const double t : problem.sample_times(problem.flow_varies_in_time())) {
      const BoundaryFlow then = boundary_flow(problem, run, subdomains, index, t);
      compresses =
          compresses || then.outward + then.gross_inward > least_leak * then.speed_integral;
    }
  }
  return compresses;
}

}  // namespace poreweave
