#include "coupling/mappings.hpp"

namespace poreweave {
namespace {

SamplePoint dirichlet_sample(const Layout& layout, std::size_t receiver,
                             const DirichletPoint& point) {
  auto donor = layout.other_holder(receiver, layout.past(point.at, point.outward));
  if (!donor) donor = layout.other_holder(receiver, point.at);
  const SubdomainSettings& taker = layout.problem().subdomains[receiver];
  return {donor.value(), point.at, taker.mesh() != nullptr ? taker.spacing : 0};
}

double spreading_depth(const Problem& problem, const MappedFluxPoint& mapped_point) {
  const FluxTarget& target = mapped_point.target;
  const SubdomainSettings& receiver = problem.subdomains[target.receiver];
  const double cell =
      receiver.spacing / (receiver.mesh() != nullptr ? 2 * receiver.mesh()->order : 2);
  double diffusivity = 0;
  for (const Species& species : problem.species) {
    diffusivity = std::max(diffusivity, species.diffusivity(target.centre));
  }
  if (diffusivity == 0) return cell;
  const double against =
      outflow_volume(problem, mapped_point, 0) / (mapped_point.area * problem.step());
  return std::max(cell, 1 / (1 / std::sqrt(diffusivity * problem.step()) + against / diffusivity));
}

}  // namespace

double outflow_volume(const Problem& problem, const MappedFluxPoint& mapped_point, double t) {
  if (problem.fluid) return std::max(mapped_point.flow, 0.0) * problem.step();
  const Point velocity = problem.velocity_at(mapped_point.target.centre, t);
  const double speed = dot(velocity, mapped_point.target.normal);
  return speed > 1e-9 * norm(velocity) ? speed * mapped_point.area * problem.step() : 0;
}

Mappings build_mappings(const Layout& layout, const Subdomains& subdomains) {
  const Problem& problem = layout.problem();
  const std::vector<double> times = problem.sample_times(problem.flow_varies_in_time());
  Mappings mappings;
  for (std::size_t index = 0; index < subdomains.size(); ++index) {
    const CouplingMesh& coupling_mesh = subdomains[index]->coupling_mesh();
    std::vector<std::size_t>& samples = mappings.values.emplace_back();
    for (const DirichletPoint& point : coupling_mesh.dirichlet_points)
      samples.push_back(mappings.samples.add(dirichlet_sample(layout, index, point)));

    std::vector<MappedFluxPoint>& mapped_points = mappings.mapped_points.emplace_back();
    const std::vector<FluxTarget> targets =
        find_flux_targets(layout, subdomains, index, mappings.conservative);
    for (const FluxPoint& flux_point : coupling_mesh.flux_points) {
      MappedFluxPoint mapped_point{targets[mapped_points.size()]};
      const FluxTarget& target = mapped_point.target;
      mapped_point.area =
          std::max(dot(flux_point.area, target.normal), 0.1 * norm(flux_point.area));
      mapped_point.flow = flux_point.flow;
      mapped_point.depth = spreading_depth(problem, mapped_point);
      if (std::ranges::any_of(
              times, [&](double t) { return outflow_volume(problem, mapped_point, t) > 0; })) {
        mappings.outlets.push_back({index, mapped_points.size(),
                                    mappings.samples.add({target.receiver, target.centre}),
                                    mappings.samples.add({index, target.centre})});
      }
      mapped_points.push_back(mapped_point);
    }
  }
  return mappings;
}

}  // namespace poreweave
