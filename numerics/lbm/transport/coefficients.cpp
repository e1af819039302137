#include "numerics/lbm/transport/coefficients.hpp"

#include <fmt/format.h>
#include <numeric>

#include "core/error.hpp"
#include "core/run/clock.hpp"
#include "core/subdomain/solved_flow.hpp"
#include "core/tolerances.hpp"

namespace poreweave {
namespace {

constexpr double usual_courant = 0.1;  // stencils without diagonals misplace v²/cs² of D
constexpr int max_substeps = 10'000'000;

struct SampledRange {
  double least = Box::far;
  double greatest = 0;
};

/// Evaluates expressions over the nodes and the run, making the positions only if one needs them.
class FieldSampler {
 public:
  FieldSampler(const Topology& topology, const TransportProblem& problem)
      : topology_(topology), problem_(problem) {}

  SampledRange checked_range(const Expression& field, Range range) {
    SampledRange result;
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
  const TransportProblem& problem_;
  Point anywhere_;
  std::vector<Point> positions_;
};

Expression normal_velocity(const std::array<Expression, 3>& velocity, int side) {
  return side_normal(side)[side / 2] * velocity[side / 2];
}

/// An outflow that does not recirculate is an inflow here.
BoundaryType type_of(const TransportProblem& problem, const LatticeCoefficients& units,
                     int boundary) {
  const BoundaryType type = problem.boundaries[boundary].type;
  return type == BoundaryType::outflow && !units.recirculates[boundary] ? BoundaryType::inflow
                                                                        : type;
}

Expression outer_datum(BoundaryType type, const Boundary& boundary, std::size_t species,
                       const Expression& outward_speed, double flux_scale) {
  switch (type) {
    case BoundaryType::value: return boundary.values[species];
    case BoundaryType::flux: return -flux_scale * boundary.values[species];
    case BoundaryType::inflow:
      return Expression::apply(Op::max, {-1 * outward_speed, 0}) * boundary.values[species];
    default: return 0;
  }
}

double outward_speed(const Topology& topology, const LatticeCoefficients& units, std::size_t node,
                     int side) {
  const auto link = [&](int direction) {
    return units.flow_scale * units.flow->links(node, direction);
  };
  return topology.grid().voxels ? link(side ^ 1) : (link(side ^ 1) - link(side)) / 2;
}

void add_solved_faces(const Topology& topology, const BoundaryFaces& boundary_faces,
                      const TransportProblem& problem, LatticeCoefficients& result) {
  result.outflow.resize(boundary_faces.outer_areas.size());
  result.intake.resize(boundary_faces.outer_areas.size(), 1);
  boundary_faces.for_each_open_face([&](const BoundaryNode& here, const OpenFace& face) {
    if (face.datum < boundary_faces.interface_faces()) return;
    const double speed = outward_speed(topology, result, here.node, face.side);
    const std::size_t k = face.datum - boundary_faces.interface_faces();
    const BoundaryType type = type_of(problem, result, boundary_faces.patch_of(k).boundary);
    if (type == BoundaryType::outflow) result.outflow[k] = speed;
    if (type == BoundaryType::inflow)
      std::tie(result.outflow[k], result.intake[k]) =
          std::pair(std::max(speed, 0.0), std::max(-speed, 0.0));
  });
}

void add_outer_patches(const BoundaryFaces& boundary_faces, const TransportProblem& problem,
                       const LatticeState& state, LatticeCoefficients& result) {
  for (const OuterPatch& patch : boundary_faces.outer) {
    const Boundary& boundary = problem.boundaries[patch.boundary];
    const BoundaryType type = type_of(problem, result, patch.boundary);
    const Expression outward = normal_velocity(result.velocity, patch.side);
    result.takes_value.push_back(type == BoundaryType::value);
    result.outflow_speed.push_back(type == BoundaryType::outflow ? outward
                                   : type == BoundaryType::inflow
                                       ? Expression::apply(Op::max, {outward, 0})
                                       : 0);
    for (const Expression& value : boundary.values)
      (void)value.checked(patch.points(), result.substep, Range::any);
    for (std::size_t s = 0; s < problem.species.size(); ++s) {
      result.species[s].outer_data.push_back(
          outer_datum(type, boundary, s, state.flow ? -1 : outward, result.flow_scale));
    }
  }
}

// A Robin face's conductance is G = D / robin_distance.
void add_robin_faces(const Topology& topology, const BoundaryFaces& boundary_faces,
                     const TransportProblem& problem, LatticeCoefficients& result) {
  const Grid& grid = topology.grid();
  const std::vector<RobinFace>& faces = boundary_faces.coupling_mesh.robin_faces;
  result.robin_speeds.resize(faces.size());
  boundary_faces.for_each_open_face([&](const BoundaryNode& here, const OpenFace& face) {
    if (face.datum >= faces.size()) return;
    const Point x =
        faces[face.datum].at - (grid.voxels ? grid.spacing / 2 : 0) * side_normal(face.side);
    result.robin_speeds[face.datum] = result.flow
                                          ? -outward_speed(topology, result, here.node, face.side)
                                          : -normal_velocity(result.velocity, face.side)(x);
  });
  const double distance = robin_distance(grid);
  for (std::size_t s = 0; s < problem.species.size(); ++s) {
    for (const RobinFace& face : faces) {
      const double diffusivity =
          problem.species[s].diffusivity(face.at - grid.spacing / 2 * side_normal(face.side));
      result.species[s].conductances.push_back(result.flow_scale * diffusivity / distance);
    }
  }
}

// With axes alone and τ up to 1, TRT at Λ = 1/4 is a monotone difference scheme up to a cell Péclet
// number of 2, and so is any collision at τ = 1. Otherwise only a jump overshoots at such a number,
// and a limiter would cost the order of a value that lies on a bound.
bool needs_limiter(const Topology& topology, const BoundaryFaces& boundary_faces,
                   const LatticeSettings& settings, const LatticeCoefficients& numbers) {
  constexpr double nearly_one = 0.99;  // a relaxation time above this and up to 1 counts as 1
  const Stencil& stencil = topology.stencil();
  const bool axes_alone = stencil.moving == 2 * stencil.dimension;
  if (numbers.cell_peclet > (axes_alone ? 2 : 2.0 / 3) * (1 + rounding_margin)) return true;
  const bool monotone =
      numbers.greatest_relaxation_time <= 1 + rounding_margin &&
      (settings.collision == Collision::trt || numbers.least_relaxation_time > nearly_one);
  return !monotone &&
         !ranks::any(std::ranges::any_of(boundary_faces.faces, &OpenFace::takes_value));
}

/// 1 - exp(-z), with its digits where z is small.
Expression relaxed_share(const Expression& z) {
  // Below this z the relative error of z / (1 + z/2), which is z²/12, is under the rounding error
  // of the difference.
  constexpr double small_exponent = 1e-5;
  const Expression exact = 1 + -1 * Expression::apply(Op::exp, {-1 * z});
  return Expression::apply(
      Op::select, {Expression::apply(Op::less, {z, small_exponent}), z / (1 + 0.5 * z), exact});
}

Expression capacity_of(const Species& species, const LatticeState& state) {
  if (!species.sorption) return 0;
  const Expression& coefficient = species.sorption->coefficient;
  return species.sorption->needs_density ? coefficient * state.bulk_density / state.sorbing_porosity
                                         : coefficient;
}

/// The least of the species' retardation factors, if all are uniform and nothing reacts.
/// Otherwise 1.
double shared_retardation(const TransportProblem& problem, const LatticeState& state) {
  double least =
      problem.mechanism.species().empty() && !problem.mechanism.on_walls() && problem.is_transient()
          ? HUGE_VAL
          : 0;
  for (const Species& species : problem.species) {
    const Expression capacity = capacity_of(species, state);
    const bool is_factor = capacity.is_constant() && species.sorption && !species.is_nonlinear() &&
                           !species.sorption->rate;
    least = std::min(least, is_factor ? capacity() : 0);
  }
  return 1 + std::max(least, 0.0);
}

/// What is left of a species' sorption beside the `shared` retardation.
Expression capacity_left(const Species& species, const LatticeState& state, double shared) {
  const Expression capacity = capacity_of(species, state);
  return shared == 1 ? capacity : (1 + capacity()) / shared - 1;
}

std::optional<SorptionCoefficients> sorption_coefficients(const Species& species,
                                                          const LatticeState& state,
                                                          const LatticeCoefficients& units,
                                                          FieldSampler& sampler) {
  const Expression capacity = capacity_left(species, state, units.retardation);
  if (species.is_plain() ||
      (units.retardation > 1 && capacity.is_zero() && species.decay.is_zero()))
    return std::nullopt;
  const double substep = units.substep;
  SorptionCoefficients result;
  sampler.checked_range(species.decay, Range::non_negative);
  result.decayed = relaxed_share(substep * species.decay);
  if (!species.sorption) return result;
  const Sorption& sorption = *species.sorption;
  for (const Expression& field :
       {sorption.coefficient, sorption.rate.value_or(0), state.bulk_density})
    sampler.checked_range(field, Range::non_negative);
  sampler.checked_range(state.sorbing_porosity, Range::positive);
  result.isotherm = sorption.isotherm;
  result.capacity = capacity;
  result.is_kinetic = sorption.rate.has_value();
  constexpr double least_capacity = 1e-100;  // keeps the rate finite where nothing sorbs
  if (sorption.rate)
    result.approach = relaxed_share(substep * *sorption.rate / state.sorbing_porosity *
                                    (1 + 1 / (result.capacity + least_capacity)));
  return result;
}

/// The mean of v² over the nodes of a solved flow. A given flow is taken at its `greatest` speed.
double mean_square_speed(const LatticeState& state, double greatest) {
  if (!state.flow) return greatest * greatest;
  double sum = 0;
  for (const std::vector<double>& component : state.flow->fields.velocity)
    sum += std::inner_product(component.begin(), component.end(), component.begin(), 0.0);
  return ranks::sum(sum) / static_cast<double>(ranks::sum(state.flow->fields.pressure.size()));
}

/// The Courant number that the fastest link may have by default. In rock a few throats are many
/// times as fast as the rest, and the solute spends next to no time in them. So they are held only
/// to a positive rest weight, w - ΣQ²/2, which keeps the bounds, and the error is left to the mean.
/// A window's is the mean over the whole domain, as it would be if all were resolved.
double default_courant(const Topology& topology, const RunConditions& run,
                       const LatticeState& state, double speed) {
  constexpr double mean_courant = 0.04;  // root mean square
  constexpr double spent = 0.8;          // of the rest weight
  const Stencil& stencil = topology.stencil();
  if (!state.flow || stencil.name != axis_stencil(stencil.dimension) || speed == 0)
    return usual_courant;
  double squares = 0;  // the greatest ΣQ² of a node, over the square of `speed`
  for (std::size_t node = 0; node < topology.nodes(); ++node) {
    double own = 0;
    for (int i = 0; i < stencil.moving; ++i) own += std::pow(state.flow->links(node, i) / speed, 2);
    squares = std::max(squares, own);
  }
  const double rest_weight = 1 - stencil.moving * stencil.directions[0].weight;
  const double for_bounds = std::sqrt(2 * spent * rest_weight / std::max(2.0, ranks::max(squares)));
  const double for_mean =
      mean_courant * speed /
      std::sqrt(std::min(mean_square_speed(state, speed), run.mean_square_speed));
  return std::max(usual_courant, std::min(for_bounds, for_mean));
}

/// The substeps of one exchange. `for_accuracy` and `cells_moved` are for a whole step: the
/// substeps that diffusion and sorption need, and the cells that the fastest fluid crosses.
int choose_substeps(const LatticeSettings& settings, const LatticeState& state, const Clock& clock,
                    double for_accuracy, double cells_moved, double courant) {
  const std::optional<int> given = settings.substeps;
  if (given && cells_moved > *given) {
    throw InputError(state.origin,
                     fmt::format("with substeps = {} the flow crosses {:.3g} cells in a substep, "
                                 "and a lattice cannot carry more than 1; use {:.0f} substeps",
                                 *given, cells_moved / *given, std::ceil(cells_moved / courant)));
  }
  if (given) return clock.substeps(*given);
  const double needed = parts_needed(std::max(for_accuracy, cells_moved / courant));
  if (needed > max_substeps) {
    throw InputError(
        state.origin,
        fmt::format("a step would take {:.3g} substeps, and the limit is {}; check the "
                    "units of the spacing and the diffusivity, or shorten time.step",
                    needed, max_substeps));
  }
  return clock.substeps(static_cast<int>(needed));
}

}  // namespace

LatticeCoefficients lattice_coefficients(const Topology& topology,
                                         const BoundaryFaces& boundary_faces,
                                         const TransportProblem& problem, const RunConditions& run,
                                         const LatticeState& state, std::optional<int> substeps) {
  FieldSampler sampler(topology, problem);
  SampledRange diffusivity;
  for (const Species& species : problem.species) {
    const SampledRange own = species.mobile
                                 ? sampler.checked_range(species.diffusivity, Range::positive)
                                 : SampledRange{};
    diffusivity = {std::min(diffusivity.least, own.least),
                   std::max(diffusivity.greatest, own.greatest)};
    (void)species.source.checked(sampler.points(species.source), 0, Range::any);
    (void)species.initial.checked(sampler.points(species.initial), 0, Range::any);
  }
  Expression speed_squared;
  for (const Expression& component : problem.velocity) {
    sampler.checked_range(component, Range::any);
    speed_squared = speed_squared + Expression::apply(Op::square, {component});
  }
  double speed = std::sqrt(sampler.checked_range(speed_squared, Range::any).greatest);
  if (state.flow) {
    for (const double flow : state.flow->links.values) speed = std::max(speed, std::abs(flow));
    speed = ranks::max(speed);
  }

  // By default τ is 1 or just under, where TRT is most accurate and keeps a front positive.
  const double h = topology.grid().spacing;
  const double unit_diffusivity = topology.stencil().sound_speed_squared * h * h;  // × 1/dt
  const Clock& clock = run.clock;
  const LatticeSettings& settings = *state.settings;
  LatticeCoefficients result;
  result.clock = clock;
  result.recirculates = run.recirculates;
  result.retardation = shared_retardation(problem, state);
  const double step = clock.problem_step() / result.retardation;
  const double cells_moved = speed * step / h;
  const double for_diffusion = 2 * diffusivity.greatest * step / unit_diffusivity;
  const bool sorbs = std::ranges::any_of(problem.species, [&](const Species& each) {
    return !capacity_left(each, state, result.retardation).is_zero();
  });
  // Sorption after each substep adds a diffusivity of up to v² Δt / 2 along the flow. The substep
  // keeps that below this share of D, if a quarter of the usual Courant number is enough.
  constexpr double most_added_diffusion = 0.02;
  const double for_sorption = sorbs ? std::min(mean_square_speed(state, speed) * step /
                                                   (2 * most_added_diffusion * diffusivity.least),
                                               4 * cells_moved / usual_courant)
                                    : 0;
  if (problem.is_transient()) {
    result.default_courant = default_courant(topology, run, state, speed);
    result.substeps = choose_substeps(settings, state, clock, std::max(for_diffusion, for_sorption),
                                      cells_moved, result.default_courant);
  }
  if (substeps) result.substeps = *substeps;
  result.substep = clock.step() / result.substeps;
  const double dt = result.substep / result.retardation;
  result.flow = state.flow;
  result.flow_scale = dt / h;
  if (state.flow) add_solved_faces(topology, boundary_faces, problem, result);
  result.least_relaxation_time = 0.5 + diffusivity.least * dt / unit_diffusivity;
  result.greatest_relaxation_time = 0.5 + diffusivity.greatest * dt / unit_diffusivity;
  result.courant = speed * dt / h;
  result.cell_peclet = speed * h / diffusivity.least;

  for (int axis = 0; axis < 3; ++axis) result.velocity[axis] = dt / h * problem.velocity[axis];
  for (const Species& species : problem.species) {
    const SubcellData& subcell = state.subcell[result.species.size()];
    result.species.push_back({1 / (0.5 + dt / unit_diffusivity * species.diffusivity),
                              dt * species.source,
                              species.initial,
                              cell_samples(topology, species.source, subcell.source, problem.end),
                              cell_samples(topology, species.initial, subcell.initial, 0),
                              {},
                              {},
                              sorption_coefficients(species, state, result, sampler),
                              species.mobile});
    if (!species.mobile) result.species.back().rate = 1;
  }
  add_outer_patches(boundary_faces, problem, state, result);
  add_robin_faces(topology, boundary_faces, problem, result);
  constexpr double least_unlimited_relaxation = 0.6;  // τ, where a species sorbs
  result.limited = !problem.is_transient() ||
                   (settings.stabilization == Stabilization::automatic &&
                    (needs_limiter(topology, boundary_faces, settings, result) ||
                     (sorbs && result.least_relaxation_time < least_unlimited_relaxation)));
  return result;
}

}  // namespace poreweave
