#include "numerics/upscaling/transverse.hpp"

#include <numbers>

#include "numerics/upscaling/closure.hpp"

// Diffusion in the pores destroys the variance of a solute at the rate Σ |∇c|², and a continuum
// does so at the rate D_T Σ |∇c̄|². Their quotient is the mixing that reactions feel, and leaves out
// the wandering of streamlines, which mixes nothing.
namespace poreweave {
namespace {

int widest_across(const Topology& topology, int axis) {
  int widest = axis == 0 ? 1 : 0;
  for (int other = 0; other < topology.grid().dimension; ++other) {
    if (other != axis && topology.size()[other] > topology.size()[widest]) widest = other;
  }
  return widest;
}

/// Σ |∇c̄|² over the rock's pores, where c̄ is the best plane in each tile. The tiles are a third of
/// the width across, about half of it along the flow, and go through the whole depth.
double mean_field_squares(const RockFlow& flow, int across, std::span<const double> c) {
  constexpr int tiles_across = 3;
  constexpr std::size_t terms = 8;  // 1, c, and then x, x² and x c along each of two axes
  const Index3& size = flow.topology.size();
  const std::array axes{flow.flux.axis, across};
  const std::array tiles{std::max(1, 2 * size[axes[0]] / size[across]), tiles_across};
  std::vector<double> sums(terms * tiles[0] * tiles[1]);
  flow.topology.for_each_node([&](int node, const Index3& site) {
    if (!flow.is_rock(site)) return;
    const auto tile = [&](int k) {
      return static_cast<std::size_t>((site[axes[k]] + 0.5) * tiles[k] / size[axes[k]]);
    };
    const std::span own = std::span(sums).subspan(terms * (tile(0) + tiles[0] * tile(1)), terms);
    own[0] += 1;
    own[1] += c[node];
    for (std::size_t k = 0; k < 2; ++k) {
      const double x = site[axes[k]];
      own[2 + 3 * k] += x;
      own[3 + 3 * k] += x * x;
      own[4 + 3 * k] += x * c[node];
    }
  });
  ranks::sum_in_place(sums);
  double squares = 0;
  for (std::size_t first = 0; first < sums.size(); first += terms) {
    const std::span own = std::span(sums).subspan(first, terms);
    for (std::size_t k = 0; k < 2 && own[0] > 0; ++k) {
      const double spread = own[3 + 3 * k] - own[2 + 3 * k] * own[2 + 3 * k] / own[0];
      const double moment = own[4 + 3 * k] - own[2 + 3 * k] * own[1] / own[0];
      if (spread > own[0] / 2) squares += own[0] * std::pow(moment / spread, 2);
    }
  }
  // A plane misses the bend of a cosine within its tile.
  return squares * (1 + std::pow(std::numbers::pi / tiles_across, 2) / 10);
}

/// Half a wave of a cosine enters across the inlet, and decays on its way.
double plume_coefficient(const RockFlow& flow, int across) {
  const Topology& topology = flow.topology;
  const AdvectionDiffusion transport = flow.transport(false);
  std::vector<double> source(topology.nodes());
  std::vector<double> c(topology.nodes());
  topology.for_each_node([&](int node, const Index3& site) {
    c[node] = std::cos(std::numbers::pi * (site[across] + 0.5) / topology.size()[across]);
    source[node] = flow.inflow(node, site) * c[node];
  });
  constexpr double slack = 100;  // this is no difference of nearly equal numbers, as the fits are
  transport.solve(std::vector<double>(source.size()), source, c, slack);
  // The upwinding of a face counts with its diffusion, since the two share what is to be destroyed.
  const auto [destroyed] = flow.sum_over_rock([&](int node, const Index3& site) {
    double sum = 0;
    flow.flux.for_each_face(topology, node, site, [&](const PoreFlux::Face& face) {
      if (face.other < 0) return;
      sum += (transport.weight(face) + transport.outflow(face) / 2) *
             std::pow(c[node] - c[face.other], 2) / 2;
    });
    return std::array{sum};
  });
  const double squares = mean_field_squares(flow, across, c);
  return squares > 0 ? destroyed / squares : 0;
}

}  // namespace

double transverse_coefficient(const RockFlow& flow) {
  const int across = widest_across(flow.topology, flow.flux.axis);
  if (!flow.topology.periodic(across)) return plume_coefficient(flow, across);
  const Closure closure(flow, across);
  const auto [pores, squares] = flow.sum_over_rock([&](int node, const Index3& site) {
    return std::array{1.0, closure.squared_gradient(node, site)};
  });
  return squares / pores;
}

}  // namespace poreweave
