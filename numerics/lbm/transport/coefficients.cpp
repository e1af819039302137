#include "numerics/lbm/transport/coefficients.hpp"

#include <fmt/format.h>

#include "core/error.hpp"
#include "core/flow/solved_flow.hpp"

namespace poreweave {
namespace {

constexpr double default_courant = 0.1;  // stencils without diagonals misplace v²/cs² of D
constexpr int max_substeps = 10'000'000;

struct Extent {
  double least = Box::far;
  double greatest = 0;
};

/// Evaluates expressions over the nodes and the run, making the positions only if one needs them.
class FieldSampler {
 public:
  FieldSampler(const Topology& topology, const Problem& problem)
      : topology_(topology), problem_(problem) {}

  Extent extent(const Expression& field, Range range) {
    Extent result;
    for (const double t : problem_.sample_times(field.varies_in_time())) {
      for (const double value : field.checked(points(field), t, range)) {
        result = {std::min(result.least, value), std::max(result.greatest, value)};
      }
    }
    return {ranks::min(result.least), ranks::max(result.greatest)};
  }

  std::span<const Point> points(const Expression& field) {
    if (!field.varies_in_space()) return {&anywhere_, 1};
    if (positions_.empty()) positions_ = topology_.positions();
    return positions_;
  }

 private:
  const Topology& topology_;
  const Problem& problem_;
  Point anywhere_;
  std::vector<Point> positions_;
};

Expression normal_velocity(const std::array<Expression, 3>& velocity, int side) {
  return side_normal(side)[side / 2] * velocity[side / 2];
}

Expression side_datum(const Boundary& boundary, std::size_t species,
                      const Expression& outward_speed, double flux_scale) {
  switch (boundary.type) {
    case BoundaryType::value: return boundary.values[species];
    case BoundaryType::flux: return -flux_scale * boundary.values[species];
    case BoundaryType::inflow:
      return Expression::apply(Op::max, {-1 * outward_speed, 0}) * boundary.values[species];
    default: return 0;
  }
}

void add_solved_faces(const Topology& topology, const BoundaryFaces& boundary_faces,
                      const Problem& problem, LatticeCoefficients& result) {
  result.outflow.resize(boundary_faces.outer_areas.size());
  result.intake.resize(boundary_faces.outer_areas.size(), 1);
  for (const BoundaryNode& here : boundary_faces.nodes) {
    for (const OpenFace& face :
         std::span(boundary_faces.faces).subspan(here.first_face, here.faces)) {
      if (face.datum < boundary_faces.interface_faces()) continue;
      const auto link = [&](int direction) {
        return result.flow_scale * result.flow->links[direction * topology.nodes() + here.node];
      };
      const double speed = topology.grid().voxels ? link(face.side ^ 1)
                                                  : (link(face.side ^ 1) - link(face.side)) / 2;
      const std::size_t k = face.datum - boundary_faces.interface_faces();
      const BoundaryType type = problem.boundaries[face.side].type;
      if (type == BoundaryType::outflow) result.outflow[k] = speed;
      if (type == BoundaryType::inflow)
        std::tie(result.outflow[k], result.intake[k]) =
            std::pair(std::max(speed, 0.0), std::max(-speed, 0.0));
    }
  }
}

int choose_substeps(const LatticeSettings& settings, const SubdomainState& state,
                    double for_diffusion, double cells_moved) {
  const std::optional<int> given = settings.substeps;
  if (given && cells_moved > *given) {
    throw InputError(
        state.origin,
        fmt::format("with substeps = {} the flow crosses {:.3g} cells in a substep, "
                    "and a lattice cannot carry more than 1; use {:.0f} substeps",
                    *given, cells_moved / *given, std::ceil(cells_moved / default_courant)));
  }
  if (given) return *given;
  const double needed =
      std::ceil(std::max(for_diffusion, cells_moved / default_courant) * (1 - 1e-9));
  if (needed > max_substeps) {
    throw InputError(
        state.origin,
        fmt::format("a step would take {:.3g} substeps, and the limit is {}; check the "
                    "units of the spacing and the diffusivity, or shorten time.step",
                    needed, max_substeps));
  }
  return static_cast<int>(needed);
}

}  // namespace

std::vector<Point> side_points(const BoundaryFaces& boundary_faces, int side) {
  std::vector<Point> points(boundary_faces.first_outer[side + 1] -
                            boundary_faces.first_outer[side]);
  for (std::size_t k = 0; k < points.size(); ++k) points[k] = boundary_faces.surfaces[side][k].at;
  return points;
}

LatticeCoefficients lattice_coefficients(const Topology& topology,
                                         const BoundaryFaces& boundary_faces,
                                         const Problem& problem, const LatticeSettings& settings,
                                         const SubdomainState& state) {
  FieldSampler sampler(topology, problem);
  Extent diffusivity;
  for (const Species& species : problem.species) {
    const Extent own = sampler.extent(species.diffusivity, Range::positive);
    diffusivity = {std::min(diffusivity.least, own.least),
                   std::max(diffusivity.greatest, own.greatest)};
    (void)species.source.checked(sampler.points(species.source), 0, Range::any);
    (void)species.initial.checked(sampler.points(species.initial), 0, Range::any);
  }
  Expression speed_squared;
  for (const Expression& component : problem.velocity) {
    sampler.extent(component, Range::any);
    speed_squared = speed_squared + Expression::apply(Op::square, {component});
  }
  double speed = std::sqrt(sampler.extent(speed_squared, Range::any).greatest);
  if (state.flow) {
    for (const double flow : state.flow->links) speed = std::max(speed, std::abs(flow));
    speed = ranks::max(speed);
  }

  // By default τ is 1 or just under, where TRT is most accurate and keeps a front positive.
  const double h = topology.grid().spacing;
  const double unit_diffusivity = topology.stencil().sound_speed_squared * h * h;  // × 1/dt
  LatticeCoefficients result;
  result.substeps =
      choose_substeps(settings, state, 2 * diffusivity.greatest * problem.step() / unit_diffusivity,
                      speed * problem.step() / h);
  const double dt = result.substep = problem.step() / result.substeps;
  result.flow = state.flow;
  result.flow_scale = dt / h;
  if (state.flow) add_solved_faces(topology, boundary_faces, problem, result);
  result.least_relaxation_time = 0.5 + diffusivity.least * dt / unit_diffusivity;
  result.greatest_relaxation_time = 0.5 + diffusivity.greatest * dt / unit_diffusivity;
  result.courant = speed * dt / h;
  result.cell_peclet = speed * h / diffusivity.least;

  for (int axis = 0; axis < 3; ++axis) result.velocity[axis] = dt / h * problem.velocity[axis];
  for (const Species& species : problem.species) {
    result.species.push_back({1 / (0.5 + dt / unit_diffusivity * species.diffusivity),
                              dt * species.source,
                              species.initial,
                              {}});
  }
  for (int side = 0; side < 2 * problem.dimension; ++side) {
    const Boundary& boundary = problem.boundaries[side];
    const Expression outward = normal_velocity(result.velocity, side);
    result.value_side[side] = boundary.type == BoundaryType::value;
    if (boundary.type == BoundaryType::outflow) result.outflow_speed[side] = outward;
    if (boundary.type == BoundaryType::inflow) {
      result.outflow_speed[side] = Expression::apply(Op::max, {outward, 0});
    }
    for (const Expression& value : boundary.values) {
      (void)value.checked(side_points(boundary_faces, side), dt, Range::any);
    }
    for (std::size_t s = 0; s < problem.species.size(); ++s) {
      result.species[s].side_data[side] =
          side_datum(boundary, s, state.flow ? -1 : outward, dt / h);
    }
  }
  return result;
}

}  // namespace poreweave
