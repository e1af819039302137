#include "coupling/schwarz/upwind_penalty.hpp"

namespace poreweave {
namespace {

/// A flow along the interface has a normal part of this relative size, or less, from rounding. Its
/// sign must not choose the outlets, or they would depend on the number of ranks.
constexpr double tangential = 1e-9;

double greatest_speed(const std::vector<FluxPoint>& points) {
  double speed = 0;
  for (const FluxPoint& point : points) {
    if (point.flow != 0) speed = std::max(speed, std::abs(point.flow) / norm(point.area));
  }
  return ranks::max(speed);
}

}  // namespace

UpwindPenalty::UpwindPenalty(const TransportProblem& problem, const Clock& clock,
                             const Layout& layout, const Interfaces& interfaces, Mappings& mappings)
    : clock_(clock), problem_(problem), points_(interfaces.size()) {
  constexpr double least_projection =
      0.1;  // keeps the area, a divisor, from 0 where normals differ
  const std::vector<double> times = problem_.sample_times(problem_.flow_varies_in_time());
  for (std::size_t k = 0; k < interfaces.size(); ++k) {
    const std::vector<FluxPoint>& flux_points = interfaces[k]->coupling_mesh().flux_points;
    const double least_speed = tangential * greatest_speed(flux_points);
    for (const FluxPoint& given : flux_points) {
      const std::size_t index = points_[k].size();
      MappedPoint& point = points_[k].emplace_back(MappedPoint{mappings.targets[k][index]});
      point.area = std::max(dot(given.area, point.normal), least_projection * norm(given.area));
      point.flow = given.flow > least_speed * norm(given.area) ? given.flow : 0;
      point.depth = spreading_depth(point, layout[point.receiver]);
      if (std::ranges::any_of(times, [&](double t) { return outflow_volume(point, t) > 0; })) {
        outlets_.push_back({k, index, mappings.samples.add({point.receiver, point.centre}),
                            mappings.samples.add({k, point.centre})});
      }
    }
  }
}

void UpwindPenalty::update_volumes(double t) {
  for (Outlet& outlet : outlets_)
    outlet.volume = outflow_volume(points_[outlet.subdomain][outlet.flux_point], t);
}

double UpwindPenalty::outflow_volume(const MappedPoint& point, double t) const {
  if (problem_.flow) return point.flow * clock_.step();
  const Point velocity = problem_.velocity_at(point.centre, t);
  const double speed = dot(velocity, point.normal);
  return speed > tangential * norm(velocity) ? speed * point.area * clock_.step() : 0;
}

// The diffusion length sqrt(D Δt), or D / v against a flow, and at least half a node's spacing.
double UpwindPenalty::spreading_depth(const MappedPoint& point,
                                      const SubdomainGeometry& receiver) const {
  const double least = receiver.spacing / (2 * std::max(receiver.degree, 1));
  double diffusivity = 0;
  for (const Species& species : problem_.species)
    diffusivity = std::max(diffusivity, species.diffusivity(point.centre));
  if (diffusivity == 0) return least;
  const double against = outflow_volume(point, 0) / (point.area * clock_.step());
  return std::max(least, 1 / (1 / std::sqrt(diffusivity * clock_.step()) + against / diffusivity));
}

}  // namespace poreweave
