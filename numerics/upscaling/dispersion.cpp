#include "numerics/upscaling/dispersion.hpp"

#include "core/assert.hpp"
#include "core/grid/connectivity.hpp"
#include "numerics/upscaling/block_sums.hpp"
#include "numerics/upscaling/transfer_fit.hpp"
#include "numerics/voxel/advection_diffusion.hpp"

namespace poreweave {
namespace {

/// The flow in one block. All in this file is in units of the cell and the diffusivity.
struct BlockFlow {
  double pores = 0;
  double porosity = 0;
  Point velocity;        // the pore water's mean
  double molecular = 0;  // its dispersion coefficient at rest
};

/// How a block spreads solute along the flow. The dispersion coefficients are the pore water's.
struct Spreading {
  double coefficient = 0;
  double mobile_coefficient = 0;
  double immobile_share = 0;
  double exchange = 0;  // dc_im/dt = exchange (c - c_im)
};

class DispersionSolver {
 public:
  DispersionSolver(const Topology& topology, const PoreFlux& flow, double speed,
                   std::span<Blocks> levels, const LaplaceEngineFactory& make_engine)
      : topology_(topology),
        flow_(flow),
        axis_(flow.axis),
        speed_(speed),
        levels_(levels),
        scale_(speed / mean_flow()),
        transport_(topology, flow, scale_, topology.periodic(axis_), make_engine) {
    for (const Blocks& blocks : levels) {
      std::vector<BlockFlow>& flows = flows_.emplace_back();
      const auto term = [&](int node, const Index3& site) {
        const Point velocity = scale_ * flow.at(topology, node, site);
        return std::array{1.0, velocity[0], velocity[1], velocity[2]};
      };
      for (const auto& [pores, x, y, z] : block_sums(topology, blocks, term)) {
        const double porosity = pores / cells_of(topology, blocks, flows.size());
        const std::optional<double>& factor =
            blocks.properties[flows.size()].formation_factor[axis_];
        flows.push_back({pores, porosity, 1 / std::max(1.0, pores) * Point(x, y, z),
                         factor && pores > 0 ? 1 / (*factor * porosity) : 0});
      }
    }
  }

  void add_entries(double peclet) {
    // Below this Péclet number over the image's length, the flow's part of the spreading is lost in
    // the rounding of diffusion's.
    constexpr double least_peclet = 1e-3;
    if (speed_ * topology_.size()[axis_] > least_peclet)
      topology_.periodic(axis_) ? solve_closure_problem() : transform_breakthrough();
    const double cell = topology_.grid().spacing;
    for (std::size_t level = 0; level < levels_.size(); ++level) {
      for (std::size_t block = 0; block < flows_[level].size(); ++block) {
        const BlockFlow& flow = flows_[level][block];
        const Spreading found = spreading_.empty() ? at_rest(flow) : spreading_[level][block];
        const double speed = speed_of(level, block);
        const auto dispersivity = [&](double coefficient) {
          return speed > 0 ? cell * std::max(0.0, coefficient - flow.molecular) / speed : 0;
        };
        const double immobile = flow.porosity * found.immobile_share;
        levels_[level].properties[block].dispersion[axis_].push_back(
            {peclet, found.coefficient, dispersivity(found.coefficient), flow.porosity - immobile,
             dispersivity(found.mobile_coefficient), immobile,
             immobile * found.exchange / (cell * cell)});
      }
    }
  }

 private:
  static Spreading at_rest(const BlockFlow& flow) { return {flow.molecular, flow.molecular}; }
  [[nodiscard]] bool is_whole(std::size_t level) const { return flows_[level].size() == 1; }
  [[nodiscard]] double speed_of(std::size_t level, std::size_t block) const {
    return is_whole(level) ? speed_ : norm(flows_[level][block].velocity);
  }
  /// Whether a block's flow is fast enough to measure its dispersion. A slower block only diffuses.
  [[nodiscard]] bool flows(std::size_t level, std::size_t block) const {
    constexpr double stagnant_share = 0.01;  // of the image's mean speed
    return speed_of(level, block) > stagnant_share * speed_;
  }

  [[nodiscard]] double mean_flow() const {
    double sum = 0;
    topology_.for_each_node(
        [&](int node, const Index3& site) { sum += flow_.at(topology_, node, site)[axis_]; });
    return ranks::sum(sum) / static_cast<double>(ranks::sum(topology_.nodes()));
  }

  /// Subtracts from the values their mean over each cluster of pores.
  static void centre(const Clusters& clusters, std::span<double> values) {
    std::vector<double> sums(clusters.pieces());
    std::vector<double> counts(sums.size());
    for (std::size_t node = 0; node < values.size(); ++node) {
      sums[clusters.piece_of(node)] += values[node];
      ++counts[clusters.piece_of(node)];
    }
    clusters.pool(sums);
    clusters.pool(counts);
    for (std::size_t node = 0; node < values.size(); ++node)
      values[node] -= sums[clusters.piece_of(node)] / counts[clusters.piece_of(node)];
  }

  // Brenner's closure: c = x + b - U t with a periodic b, and the coefficient is the mean of
  // |grad c|². Water that moves at U (1 + g) or not at all, and forgets which at the rate k, gives
  // U² g / k, and a variance of b of U² g / k².
  void solve_closure_problem() {
    const auto slope = [&](const PoreFlux::Face& face) {
      return face.axis() == axis_ ? face.sign() : 0;
    };
    std::vector<double> source(topology_.nodes());
    topology_.for_each_node([&](int node, const Index3& site) {
      flow_.for_each_face(topology_, node, site, [&](const PoreFlux::Face& face) {
        source[node] += transport_.weight(face) * slope(face);
      });
    });
    const Clusters clusters(topology_);
    centre(clusters, source);
    std::vector<double> b;
    transport_.solve(0, source, b);
    centre(clusters, std::span(b).first(topology_.nodes()));
    topology_.halo().fill(b);
    const auto term = [&](int node, const Index3& site) {
      double squares = 0;
      flow_.for_each_face(topology_, node, site, [&](const PoreFlux::Face& face) {
        squares += std::pow(slope(face) + b[face.other] - b[node], 2) / 2;
      });
      return std::array{squares, b[node] * b[node]};
    };
    for (std::size_t level = 0; level < levels_.size(); ++level) {
      std::vector<Spreading>& found = spreading_.emplace_back();
      for (const auto& [squares, variance] : block_sums(topology_, levels_[level], term)) {
        const std::size_t block = found.size();
        const BlockFlow& flow = flows_[level][block];
        Spreading& spreading = found.emplace_back(at_rest(flow));
        if (!flows(level, block)) continue;
        spreading.coefficient = squares / flow.pores;
        const double excess = spreading.coefficient - flow.molecular;
        if (excess <= 0 || variance == 0) continue;
        const double rate = excess * flow.pores / variance;
        const double ratio = excess * rate / std::pow(speed_of(level, block), 2);
        spreading.immobile_share = ratio / (1 + ratio);
        spreading.exchange = rate / (1 + ratio);
      }
    }
  }

  /// By block: the mean of c over its flux-weighted mean.
  [[nodiscard]] std::vector<double> mean_ratios(std::size_t level,
                                                std::span<const double> c) const {
    const auto term = [&](int node, const Index3& site) {
      Point flux;
      flow_.for_each_face(topology_, node, site, [&](const PoreFlux::Face& face) {
        const bool brought = face.other < 0 && face.sign() < 0 && face.outflow < 0;
        const double carried =
            transport_.outflow(face) * (brought ? 1 : c[node]) +
            (face.other >= 0 ? transport_.weight(face) * (c[node] - c[face.other]) : 0);
        flux[face.axis()] += face.sign() * carried / 2;
      });
      return std::array{c[node], flux[0], flux[1], flux[2]};
    };
    std::vector<double> ratios;
    for (const auto& [sum, x, y, z] : block_sums(topology_, levels_[level], term)) {
      const Point& velocity = flows_[level][ratios.size()].velocity;
      ratios.push_back(sum * dot(velocity, velocity) / dot(velocity, Point(x, y, z)));
    }
    return ratios;
  }

  [[nodiscard]] double outlet_mean(std::span<const double> c) const {
    double amount = 0;
    double volume = 0;
    topology_.for_each_node([&](int node, const Index3& site) {
      if (!topology_.touches(site, 2 * axis_ + 1)) return;
      amount += flow_.flows(node, 2 * axis_) * c[node];
      volume += flow_.flows(node, 2 * axis_);
    });
    return ranks::sum(amount) / ranks::sum(volume);
  }

  // The Laplace transform of the response to a pulse at the inlet solves a steady equation.
  void transform_breakthrough() {
    const double length = topology_.size()[axis_];
    std::vector<double> source(topology_.nodes());
    topology_.for_each_node([&](int node, const Index3& site) {
      source[node] = std::max(0.0, scale_ * flow_.inflow(topology_, node, site));
    });
    std::vector<std::vector<Transforms>> transforms;
    for (const std::vector<BlockFlow>& each : flows_) transforms.emplace_back(each.size());
    std::vector<double> c;
    for (std::size_t k = 0; k < transfer_shifts.size(); ++k) {
      transport_.solve(transfer_shifts[k] * speed_ / length, source, c);
      for (std::size_t level = 0; level < levels_.size(); ++level) {
        for (std::size_t block = 0; const double value : is_whole(level)
                                                             ? std::vector{outlet_mean(c)}
                                                             : mean_ratios(level, c))
          transforms[level][block++][k] = value;
      }
    }
    for (std::size_t level = 0; level < levels_.size(); ++level) {
      std::vector<Spreading>& found = spreading_.emplace_back();
      for (const Transforms& values : transforms[level])
        found.push_back(fitted(level, found.size(), values));
    }
  }

  [[nodiscard]] Spreading fitted(std::size_t level, std::size_t block,
                                 const Transforms& values) const {
    const BlockFlow& flow = flows_[level][block];
    if (!flows(level, block) || !(std::ranges::min(values) > 0)) return at_rest(flow);
    const double length = topology_.size()[axis_];
    const double speed = speed_of(level, block);
    const double least = flow.molecular / speed;
    const TransferFit fit = is_whole(level)
                                ? fit_column(values, length, least)
                                : fit_block(values, length * speed / speed_, least, least + length);
    return {fit.length * speed, fit.mobile_length * speed, fit.immobile_share,
            fit.exchange * speed_ / length};
  }

  const Topology& topology_;
  const PoreFlux& flow_;
  int axis_;
  double speed_;  // the mean along the axis
  std::span<Blocks> levels_;
  double scale_;  // of the flow
  AdvectionDiffusion transport_;
  // [level][block]
  std::vector<std::vector<BlockFlow>> flows_;
  std::vector<std::vector<Spreading>> spreading_;
};

}  // namespace

void add_dispersion(const Topology& topology, const PoreFlux& flow, double peclet,
                    std::span<Blocks> levels, const LaplaceEngineFactory& make_engine) {
  PW_ASSERT(!levels.empty() && flow.flows.nodes == topology.nodes());
  DispersionSolver(topology, flow, peclet / refinement(topology, levels[0]), levels, make_engine)
      .add_entries(peclet);
}

}  // namespace poreweave
