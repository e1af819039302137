#include "numerics/chemistry/react.hpp"

#include <fmt/format.h>

#include "core/error.hpp"
#include "core/parallel/parallel.hpp"
#include "numerics/chemistry/open_lanes.hpp"

namespace poreweave {

void react(const Mechanism& mechanism, std::span<const Point> points, double from, double span,
           double* u, const double* supply, const double* dissolved) {
  const Network& network = mechanism.network();
  const std::vector<std::size_t>& species = mechanism.species();
  const std::size_t count = points.size();
  std::vector<int> failed((count + cpu_lanes - 1) / cpu_lanes, -1);
  parallel_for(failed.size(), 32, [&](std::size_t block) {
    Batch<cpu_lanes> batch({&network, mechanism.code().data()});
    double shares[cpu_lanes * max_reacting_species];
    if (dissolved != nullptr) batch.set_dissolved(shares);
    const auto point = [&](int lane) { return std::min(block * cpu_lanes + lane, count - 1); };
    for (int k = 0; k < cpu_lanes; ++k) {
      for (int axis = 0; axis < 3; ++axis) batch.place(axis, k) = points[point(k)][axis];
      for (int s = 0; s < network.species; ++s) {
        batch.u[s][k] = u[species[s] * count + point(k)];
        batch.supply[s][k] = span > 0 ? supply[species[s] * count + point(k)] : 0;
        if (dissolved != nullptr)
          shares[k * max_reacting_species + s] = dissolved[species[s] * count + point(k)];
      }
    }
    failed[block] = batch.react(from, span);
    for (int s = 0; s < network.species; ++s) {
      for (int k = 0; k < cpu_lanes; ++k) u[species[s] * count + point(k)] = batch.u[s][k];
    }
  });
  for (std::size_t block = 0; block < failed.size(); ++block) {
    if (failed[block] >= 0)
      chemistry_failed(points[std::min(block * cpu_lanes + failed[block], count - 1)], from + span);
  }
}

int finish_in_fluid(const Chemistry& chemistry, ReactingPoints<block_lanes>& points, double from,
                    double span) {
  return finish_in_fluid<cpu_lanes>(chemistry, points, from, span);
}

int finish_on_walls(const Chemistry& chemistry, ReactingPoints<block_lanes>& points, double t) {
  return finish_on_walls<cpu_lanes>(chemistry, points, t);
}

void chemistry_failed(const Point& at, double t) {
  throw RunError(
      fmt::format("the chemistry did not converge at {} by t = {:g}; look for a rate that is not "
                  "finite there, or that grows without bound",
                  to_string(at), t));
}

}  // namespace poreweave
