#include "core/lattice/initial_state.hpp"

#include "core/parallel.hpp"

namespace poreweave {
namespace {

/// Per cell. The smaller one-sided slope, so that a jump counts as no gradient.
Point limited_gradient(const Expression& field, const Point& x, double value, const Grid& grid) {
  constexpr double reach = 0.125;  // cells
  Point gradient;
  for (int axis = 0; axis < grid.dimension; ++axis) {
    if (!field.uses_axis(axis)) continue;
    const Point step = along(axis, reach * grid.spacing);
    const double ahead = field(x + step) - value;
    const double behind = value - field(x - step);
    if (ahead * behind > 0) {
      gradient[axis] = (std::abs(ahead) < std::abs(behind) ? ahead : behind) / reach;
    }
  }
  return gradient;
}

std::array<double, max_directions> node_state(const LatticePlan& plan, std::size_t species,
                                              const Point& x) {
  const Stencil& stencil = plan.topology.stencil();
  const SpeciesCoefficients& own = plan.coefficients.species[species];
  const auto& flow = plan.coefficients.velocity;
  const double velocity[3] = {flow[0](x), flow[1](x), flow[2](x)};
  const Point v(velocity[0], velocity[1], velocity[2]);
  const double value = own.initial(x);
  const Point gradient = limited_gradient(own.initial, x, value, plan.topology.grid());
  const double odd_rate = own.rate(x);
  const double even_rate = plan.settings.collision == Collision::trt ? 2 - odd_rate : odd_rate;
  const double sum = value - own.source(x) / 2;

  std::array<double, max_directions> f{};
  f[stencil.moving] = sum;  // the rest direction, if there is one, takes the remainder
  for (int i = 0; i < stencil.moving; ++i) {
    const Direction& direction = stencil.directions[i];
    const auto [even, odd] = equilibrium<double>(direction, velocity, dot(v, v));
    const double along_link =
        dot({1.0 * direction.e[0], 1.0 * direction.e[1], 1.0 * direction.e[2]}, gradient);
    const double along_flow = dot(v, gradient);
    f[i] = (even + odd) * sum - (even * along_link - odd * along_flow) / odd_rate -
           (odd * along_link - even * along_flow) / even_rate;
    f[stencil.moving] -= f[i];
  }
  return f;
}

}  // namespace

template <class Real>
void fill_initial_state(const LatticePlan& plan, std::size_t species, std::span<Real> populations) {
  const SpeciesCoefficients& own = plan.coefficients.species[species];
  const bool varies = own.initial.varies_in_space() || own.source.varies_in_space() ||
                      std::ranges::any_of(plan.coefficients.velocity, &Expression::varies_in_space);
  const std::vector<Point> positions = varies ? plan.topology.positions() : std::vector<Point>{};
  const auto uniform = node_state(plan, species, plan.topology.grid().bounds.centre());
  const int directions = plan.topology.stencil().size;
  const std::size_t stride = populations.size() / directions;
  parallel_for(plan.topology.nodes(), 4096, [&](std::size_t node) {
    const auto f = varies ? node_state(plan, species, positions[node]) : uniform;
    for (int i = 0; i < directions; ++i) populations[i * stride + node] = static_cast<Real>(f[i]);
  });
}

template void fill_initial_state(const LatticePlan&, std::size_t, std::span<float>);
template void fill_initial_state(const LatticePlan&, std::size_t, std::span<double>);

}  // namespace poreweave
