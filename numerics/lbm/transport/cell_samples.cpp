#include "numerics/lbm/transport/cell_samples.hpp"

#include "core/expression/sampled_field.hpp"

namespace poreweave {
namespace {

/// The times at which a field's peak is sought: evenly spread over the run, and wherever the field
/// has a feature in time.
std::vector<double> trial_times(const Expression& field, double end) {
  std::vector<double> times{0};
  if (!field.varies_in_time() || end == 0) return times;
  for (int k = 0; k < 7; ++k) times.push_back((k + 0.5) / 7 * end);
  for (const TimePoint& point : time_quadrature(SampledField(field, {}).time_terms(), 0, end))
    times.push_back(point.t);
  return times;
}

}  // namespace

CellSamples cell_samples(const Topology& topology, const Expression& field,
                         const Subdivisions& subdivisions, double end) {
  CellSamples samples;
  if (subdivisions.empty()) return samples;
  const Grid& grid = topology.grid();
  const std::vector<double> times = trial_times(field, end);
  for (const auto& [place, parts] : subdivisions) {
    const Index3 site = unflatten(place, grid.size);
    const int node = site == topology.folded(site) ? topology.own_node_at(site) : -1;
    if (node < 0) continue;
    Box cell;
    for (const Box& part : parts) cell.include(part);
    const double t = std::ranges::max(
        times, {}, [&](double time) { return enclose(field, cell, time, time).magnitude(); });
    double mean = 0;
    double peak = 0;
    Point at;
    for (const Box& part : parts) {
      integrate(part, [&](const Point& x, double volume) {
        const double value = field(x, t);
        mean += volume * value / cell.volume(grid.dimension);
        if (std::abs(value) > std::abs(peak)) std::tie(peak, at) = std::pair(value, x);
      });
    }
    if (!std::isfinite(mean)) continue;  // the run reports it, with its time
    samples[node] = {peak != 0 ? at : parts[0].centre(), peak != 0 ? mean / peak : 1};
  }
  return samples;
}

}  // namespace poreweave
