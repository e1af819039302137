#include "numerics/lbm/transport/initial_state.hpp"

#include "core/expression/sampled_field.hpp"
#include "core/parallel/parallel.hpp"
#include "core/subdomain/solved_flow.hpp"
#include "numerics/lbm/link_table.hpp"

namespace poreweave {
namespace {

/// The field's change over a cell, by minmod: the smaller one-sided slope, so that a jump counts as
/// no gradient.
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

using NodePopulations = std::array<double, max_directions>;

struct RelaxationRates {
  double even;
  double odd;
};

RelaxationRates rates_at(const LatticePlan& plan, std::size_t species, const Point& x, double t) {
  const double odd = plan.coefficients.species[species].rate(x, t);
  return {plan.settings.collision == Collision::trt ? 2 - odd : odd, odd};
}

/// Populations with that `sum`, to first order in Chapman and Enskog's expansion. `gradient` is the
/// change over a cell.
NodePopulations populations_of(const LatticePlan& plan, std::size_t node, const Point& x, double t,
                               double sum, const Point& gradient, const RelaxationRates& rates) {
  const Stencil& stencil = plan.topology.stencil();
  const auto& flow = plan.coefficients.velocity;
  const double velocity[3] = {flow[0](x, t), flow[1](x, t), flow[2](x, t)};
  const Point v(velocity[0], velocity[1], velocity[2]);
  NodePopulations f{};
  f[stencil.moving] = sum;  // the rest direction, if there is one, takes the remainder
  for (int i = 0; i < stencil.moving; ++i) {
    const Direction& direction = stencil.directions[i];
    const auto [even, odd] = equilibrium<double>(direction, velocity, dot(v, v));
    const double along_link =
        dot({1.0 * direction.e[0], 1.0 * direction.e[1], 1.0 * direction.e[2]}, gradient);
    const double along_flow = dot(v, gradient);
    f[i] = (even + odd) * sum - (even * along_link - odd * along_flow) / rates.odd -
           (odd * along_link - even * along_flow) / rates.even;
    if (plan.coefficients.flow && i < 2 * stencil.dimension) {
      const double leaving =
          plan.coefficients.flow_scale * plan.coefficients.flow->links(node, opposite(i));
      f[i] += sum * link_equilibrium(0.0, stencil.moving < stencil.size, -leaving);
    }
    f[stencil.moving] -= f[i];
  }
  return f;
}

NodePopulations node_state(const LatticePlan& plan, std::size_t species, std::size_t node,
                           const Point& x, std::span<const TimePoint> source_rule) {
  const SpeciesCoefficients& own = plan.coefficients.species[species];
  const double t = plan.start_time;
  const CellSample initial = sample_at(own.initial_samples, node, x);
  const CellSample source = sample_at(own.source_samples, node, x);
  const double value = initial.factor * own.initial(initial.at);
  const Point gradient = own.initial_samples.contains(node)
                             ? Point{}
                             : limited_gradient(own.initial, x, value, plan.topology.grid());
  const double sum = plan.has_reaction_source(species)
                         ? value
                         : value - source.factor * mean_of(own.source, source.at, source_rule) / 2;
  const RelaxationRates rates = rates_at(plan, species, x, t);
  return populations_of(plan, node, x, t, sum, gradient, rates);
}

/// The nodes' positions, or none if the initial value, the source and the velocity are all uniform.
std::vector<Point> positions_if_needed(const LatticePlan& plan, std::size_t species) {
  const SpeciesCoefficients& own = plan.coefficients.species[species];
  const bool varies = own.initial.varies_in_space() || own.source.varies_in_space() ||
                      std::ranges::any_of(plan.coefficients.velocity, &Expression::varies_in_space);
  return varies ? plan.topology.positions() : std::vector<Point>{};
}

}  // namespace

std::vector<double> initial_sorbed(const LatticePlan& plan, std::size_t species) {
  const SpeciesCoefficients& own = plan.coefficients.species[species];
  const std::vector<Point> positions = plan.topology.positions();
  std::vector<double> sorbed = own.sorption->capacity.at(positions, 0);
  for (std::size_t node = 0; node < sorbed.size(); ++node) {
    const CellSample initial = sample_at(own.initial_samples, node, positions[node]);
    const double u = initial.factor * own.initial(initial.at);
    sorbed[node] = own.sorption->isotherm.sorbed(u, sorbed[node]);
  }
  return sorbed;
}

template <class Real>
void fill_initial_state(const LatticePlan& plan, std::size_t species, std::span<Real> populations) {
  if (plan.topology.nodes() == 0) return;
  const std::vector<Point> positions = positions_if_needed(plan, species);
  const bool varies = !positions.empty();
  const Point centre = plan.topology.grid().bounds.centre();
  const std::vector<TimePoint> rule = plan.coefficients.rule_round(
      SampledField(plan.coefficients.species[species].source, {}).time_terms(), plan.start_time);
  const auto uniform = node_state(plan, species, 0, centre, rule);
  const bool by_node = varies || plan.coefficients.flow;
  const int directions = plan.topology.stencil().size;
  const std::size_t stride = stride_of(plan.topology);
  parallel_for(plan.topology.nodes(), 4096, [&](std::size_t node) {
    const auto f = by_node
                       ? node_state(plan, species, node, varies ? positions[node] : centre, rule)
                       : uniform;
    for (int i = 0; i < directions; ++i) populations[i * stride + node] = static_cast<Real>(f[i]);
  });
}

template void fill_initial_state(const LatticePlan&, std::size_t, std::span<float>);
template void fill_initial_state(const LatticePlan&, std::size_t, std::span<double>);

}  // namespace poreweave
