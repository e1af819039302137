#include "simulation/boundary_flow.hpp"

#include "core/error.hpp"
#include "core/flow/solved_flow.hpp"

namespace poreweave {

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
  }
  for (double* part : {&flow.outward, &flow.inward, &flow.speed_integral, &flow.area})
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

void check_boundaries(
    const Problem& problem, const RunState& run, const Subdomains& subdomains,
    const std::function<void(const std::string& origin, const std::string& text)>& on_warning) {
  for (std::size_t index = 0; index < problem.boundaries.size(); ++index) {
    const Boundary& boundary = problem.boundaries[index];
    if (boundary.type == BoundaryType::periodic) continue;
    const BoundaryFlow flow = boundary_flow(problem, run, subdomains, index, problem.end / 2);
    const auto warn = [&](const char* text) { on_warning(boundary.origin, text); };
    if (boundary.declared && flow.area == 0) {
      const bool may_be_solid = index < 2UL * problem.dimension && problem.has_lattice();
      if (!may_be_solid) {
        throw InputError(boundary.origin,
                         "no facet on the outside of the domain belongs to it; those inside "
                         "another subdomain are interfaces");
      }
      warn("no fluid touches it, so it has no effect");
    }
    const double net = flow.outward - flow.inward;
    const double notable =
        0.01 * flow.speed_integral +
        1e-9 * flow.area *
            norm(problem.velocity_at(bounds_of(run.subdomains).centre(), problem.end / 2));
    if (boundary.type == BoundaryType::wall && net > notable) {
      warn(
          "the flow runs into this wall, where solute will pile up; did you mean type = "
          "\"outflow\"?");
    }
    if (boundary.type == BoundaryType::outflow && -net > notable) {
      warn(
          "the flow enters here, which an outflow cannot describe; did you mean type = "
          "\"inflow\"?");
    }
  }
}

}  // namespace poreweave
