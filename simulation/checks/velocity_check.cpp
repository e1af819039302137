#include "simulation/checks/velocity_check.hpp"

#include <fmt/format.h>

namespace poreweave {
namespace {

constexpr std::size_t most_samples = 20'000;

struct Worst {
  double size = 0;
  Point at;

  void include(double value, const Point& x) {
    if (std::abs(value) > size) *this = {std::abs(value), x};
  }
  [[nodiscard]] Worst of_all_ranks() const {
    return ranks::fold(*this,
                       [](const Worst& a, const Worst& b) { return b.size > a.size ? b : a; });
  }
};

/// An even sample of a subdomain's cells. A lattice gives only pores, and only this rank's.
std::vector<Box> sample_cells(const SubdomainState& state) {
  const Grid* grid = state.resolves_pores ? state.lattice()->grid.get() : nullptr;
  const std::size_t count =
      grid != nullptr ? product(grid->size) : state.region->mesh().cells.size();
  std::vector<Box> cells;
  for (std::size_t k = 0; k < count; k += count / most_samples | 1U) {
    if (grid == nullptr) {
      cells.push_back(state.region->mesh().bounds(k));
    } else if (const Index3 site = unflatten(k, grid->size);
               grid->owns(site) && grid->is_pore(site)) {
      cells.push_back(grid->cell(site));
    }
  }
  return cells;
}

/// The divergence at a cell's centre, by central differences. They span the whole cell if a
/// component jumps there.
double divergence(const std::array<Expression, 3>& velocity, const Box& cell) {
  constexpr double past_sides = 0.501;       // of the cell, so that a jump on its side is seen
  constexpr double smooth_step = 1e-3;       // of that, which makes the truncation error small
  constexpr double difference_error = 1e-5;  // of the terms' magnitudes: a smaller sum counts as 0
  const Point x = cell.centre();
  double sum = 0;
  double gross = 0;
  for (int axis = 0; axis < 3; ++axis) {
    if (!velocity[axis].uses_axis(axis)) continue;
    const Point half = along(axis, past_sides * cell.size()[axis]);
    const Point step =
        enclose(velocity[axis], Box::around(x, half)).jumps ? half : smooth_step * half;
    const double slope = (velocity[axis](x + step) - velocity[axis](x - step)) / (2 * step[axis]);
    sum += slope;
    gross += std::abs(slope);
  }
  return std::abs(sum) > difference_error * gross ? sum : 0;
}

/// Includes in `worst` the speed across each face between a pore and solid.
void include_walls(const std::array<Expression, 3>& velocity, const Grid& grid, Worst& worst) {
  grid.for_each_own_site([&](const Index3& site, std::size_t place) {
    for (int direction = 0; direction < 2 * grid.dimension && grid.pore[place]; ++direction) {
      const Index3 next = stepped(site, direction);
      const int axis = direction / 2;
      if (next[axis] < 0 || next[axis] == grid.size[axis] || grid.is_pore(next)) continue;
      const Point x = 0.5 * (grid.position(site) + grid.position(next));
      worst.include(velocity[axis](x), x);
    }
  });
}

}  // namespace

bool check_velocity(const Problem& problem, const RunState& run, WarningLog& warnings) {
  // Both are relative changes of a concentration, or speeds into solid over the greatest speed.
  constexpr double detectable = 1e-6;  // above this, the maximum principle is not relied on
  constexpr double visible = 0.01;     // above this, the user is warned
  if (problem.flow || !problem.has_flow()) return false;
  const double length = norm(bounds_of(run.subdomains).size());
  std::vector<double> times = problem.sample_times(problem.flow_varies_in_time());
  times.resize(std::min<std::size_t>(times.size(), 5));
  bool compresses = false;
  for (const SubdomainState& state : run.subdomains) {
    Worst speed;
    Worst dilation;
    Worst into_solid;
    const std::vector<Box> cells = sample_cells(state);
    for (const double t : times) {
      std::array<Expression, 3> velocity;
      std::ranges::transform(problem.velocity, velocity.begin(),
                             [&](const Expression& it) { return it.frozen_at(t); });
      for (const Box& cell : cells) {
        speed.include(norm(problem.velocity_at(cell.centre(), t)), {});
        dilation.include(divergence(velocity, cell), cell.centre());
      }
      if (state.resolves_pores) include_walls(velocity, *state.lattice()->grid, into_solid);
    }
    for (Worst* worst : {&speed, &dilation, &into_solid}) *worst = worst->of_all_ranks();
    // The relative change of a concentration, over the run or one crossing of the domain.
    const double change = dilation.size * std::min(problem.end, length / speed.size);
    compresses = compresses || change > detectable || into_solid.size > detectable * speed.size;
    if (change > visible) {
      warnings.add(
          state.origin,
          {"the given velocity has divergence",
           fmt::format(", of size {:.3g} at {}, so solute will pile "
                       "up or thin out; give one that has none, or solve the flow (flow.viscosity)",
                       dilation.size, to_string(dilation.at))});
    }
    if (into_solid.size > visible * speed.size) {
      warnings.add(
          state.origin,
          {"the given velocity runs into solid",
           fmt::format(", at a speed of {:.3g} at {}, so "
                       "solute will pile up there; solve the flow instead (flow.viscosity)",
                       into_solid.size, to_string(into_solid.at))});
    }
  }
  return compresses;
}

}  // namespace poreweave
