#include "core/problem/problem.hpp"

#include <cmath>
#include <numeric>

namespace poreweave {

void Problem::land_on(std::vector<double> jumps) {
  const double whole = step();
  std::ranges::sort(jumps);
  for (const double t : jumps) {
    // What is nearer than this to a step's end is left to the quadrature in time.
    const double sliver = 1e-6 * whole;
    if (t < 0 || t > end || std::abs(std::remainder(t, whole)) < sliver ||
        (!landings.empty() && t - landings.back().time < sliver))
      continue;
    landings.push_back({static_cast<long>(t / whole) + 1 + std::ssize(landings), t});
    ++steps;
  }
}

double Problem::time(double step_count) const {
  if (step_count == static_cast<double>(steps)) return end;
  if (landings.empty()) return step_count * step();
  const auto after = [&](long count) {
    const auto next = std::ranges::lower_bound(landings, count, {}, &Landing::steps);
    return next != landings.end() && next->steps == count
               ? next->time
               : static_cast<double>(count - (next - landings.begin())) * step();
  };
  const double done = std::floor(step_count);
  return std::lerp(after(std::lround(done)), after(std::lround(done) + 1), step_count - done);
}

double Problem::step_share(long count) const {
  const auto next = std::ranges::lower_bound(landings, count, {}, &Landing::steps);
  if (next == landings.end() || next->steps > count + 1) return 1;
  const double share =
      (time(static_cast<double>(count + 1)) - time(static_cast<double>(count))) / step();
  // Rounded, so that equal parts are equal to the bit, and keep their matrices.
  return std::ldexp(std::round(std::ldexp(share, 40)), -40);
}

BoundaryKinds Problem::boundary_kinds() const {
  BoundaryKinds kinds{{}, coupling.exchange, !flow && has_flow()};
  for (const Boundary& boundary : boundaries) {
    const BoundaryKind kind = boundary.type == BoundaryType::wall       ? BoundaryKind::closed
                              : boundary.type == BoundaryType::value    ? BoundaryKind::dirichlet
                              : boundary.type == BoundaryType::periodic ? BoundaryKind::periodic
                                                                        : BoundaryKind::flux;
    kinds.outer.push_back({boundary, kind, boundary.declared});
  }
  return kinds;
}

bool Problem::reactants_move_alike() const {
  return std::ranges::all_of(mechanism.species(), [&](std::size_t s) {
    return species[s].is_plain() &&
           species[s].diffusivity == species[mechanism.species()[0]].diffusivity;
  });
}

const Species* Problem::needs_density() const {
  const auto found = std::ranges::find_if(
      species, [](const Species& each) { return each.sorption && each.sorption->needs_density; });
  return found != species.end() ? &*found : nullptr;
}

std::vector<std::vector<std::size_t>> Problem::limiter_groups() const {
  std::vector<std::vector<std::size_t>> groups;
  if (!mechanism.species().empty()) groups.push_back(mechanism.species());
  const std::size_t components = phreeqc ? phreeqc->components - 1 : 0;  // but for water
  if (phreeqc) {
    std::vector<std::size_t>& all = groups.emplace_back(components);
    std::iota(all.begin(), all.end(), 0);
  }
  for (std::size_t s = components; s < species.size(); ++s) {
    if (!reacts(s)) groups.push_back({s});
  }
  return groups;
}

}  // namespace poreweave
