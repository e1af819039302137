#include "coupling/flow/water_balance.hpp"

#include "core/geometry/integrate.hpp"

namespace poreweave {
namespace {

/// Subtracts what enters through the patches that open onto finer subdomains. Returns the greatest
/// rate that a quadrature point would have if the flow were normal to its patch.
double subtract_inflows(const TransportProblem& problem, const Layout& layout,
                        const Interface& interface, std::size_t subdomain, double t,
                        std::span<double> surplus) {
  double scale = 0;
  for (const NeumannPatch& patch : interface.coupling_mesh().patches) {
    integrate(patch.simplex, layout[subdomain].degree + 1, [&](const Point& x, double area) {
      const auto holder = layout.holder(layout.coarse_to_fine(), layout.past(x, patch.normal));
      if (!holder || std::ranges::count(layout.finer(subdomain), *holder) == 0) return;
      const Point flow = patch.share * area * problem.velocity_at(x, t);
      scale = std::max(scale, norm(flow));
      for (const auto& [load, weight] : interface.load_weights(patch, x))
        surplus[load] += weight * dot(flow, patch.normal);
    });
  }
  return scale;
}

}  // namespace

std::vector<std::vector<double>> fluid_surplus(const TransportProblem& problem,
                                               const Layout& layout, const Interfaces& interfaces,
                                               const Mappings& mappings, double t) {
  constexpr double quadrature_rounding = 1e-11;  // of the greatest rate at a quadrature point
  std::vector<std::vector<double>> surplus(interfaces.size());
  if (problem.flow || !problem.has_flow()) return surplus;
  for (const auto& [donor, receiver, matrix] : mappings.conservative) {
    std::vector<double> rates;
    for (const FluxPoint& point : interfaces[donor]->coupling_mesh().flux_points)
      rates.push_back(-dot(problem.velocity_at(point.at, t), point.area));
    surplus[receiver].resize(interfaces[receiver]->coupling_mesh().loads);
    matrix.spread({&rates, 1}, {&surplus[receiver], 1});
  }
  for (std::size_t k = 0; k < surplus.size(); ++k) {
    if (layout[k].resolves_pores) surplus[k].clear();  // a flat side takes a uniform flux exactly
    if (surplus[k].empty()) continue;
    const double rounding =
        quadrature_rounding * subtract_inflows(problem, layout, *interfaces[k], k, t, surplus[k]);
    if (std::ranges::all_of(surplus[k], [&](double rate) { return std::abs(rate) <= rounding; }))
      surplus[k].clear();
  }
  return surplus;
}

}  // namespace poreweave
