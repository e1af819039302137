#include "numerics/upscaling/dispersion.hpp"

#include <numeric>

#include "core/assert.hpp"
#include "numerics/upscaling/block_sums.hpp"
#include "numerics/upscaling/closure.hpp"
#include "numerics/upscaling/film.hpp"
#include "numerics/upscaling/transfer_fit.hpp"
#include "numerics/upscaling/transverse.hpp"

namespace poreweave {
namespace {

/// The flow in one block's rock, outside any windows. All in this file is in units of the cell and
/// the diffusivity.
struct BlockFlow {
  double cells = 0;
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

/// The pores in each layer of voxels along the flow.
struct Layers {
  explicit Layers(const RockFlow& flow)
      : rock(flow.topology.size()[flow.flux.axis]), windows(rock.size()) {
    flow.topology.for_each_node([&](int /*node*/, const Index3& site) {
      ++(flow.is_rock(site) ? rock : windows)[site[flow.flux.axis]];
    });
    ranks::sum_in_place(rock);
    ranks::sum_in_place(windows);
  }
  [[nodiscard]] double length() const {
    return static_cast<double>(std::ssize(rock) - std::ranges::count(rock, 0));
  }
  [[nodiscard]] bool are_in_series() const {
    return std::inner_product(rock.begin(), rock.end(), windows.begin(), 0.0) == 0;
  }
  /// Whether the windows cut across the same rock. Their faces then mix the water of its fast and
  /// slow paths, and the mesh must make up for the spreading that those give the whole column.
  /// A layer has so many `cells`.
  [[nodiscard]] bool are_one_column(double cells) const {
    constexpr double most_contrast = 2;  // of the void ratios; a vug or a seal has more
    const auto void_ratio = [&](const std::vector<double>& pores, double layers) {
      const double sum = std::reduce(pores.begin(), pores.end());
      return sum / std::max(1.0, layers * cells - sum);
    };
    const double contrast = void_ratio(windows, static_cast<double>(rock.size()) - length()) /
                            void_ratio(rock, length());
    return are_in_series() && contrast < most_contrast && 1 < contrast * most_contrast;
  }

  std::vector<double> rock;
  std::vector<double> windows;
};

class DispersionSolver {
 public:
  DispersionSolver(const RockFlow& flow, std::span<Blocks> levels)
      : rock_(flow),
        topology_(flow.topology),
        axis_(flow.flux.axis),
        speed_(flow.speed()),
        levels_(levels),
        layers_(flow),
        length_(layers_.length()) {
    for (const Blocks& blocks : levels) flows_.push_back(flows_in(blocks));
  }

  void add_entries(double peclet, const DispersionRequest& request) {
    // Below this Péclet number over the image's length, the flow's part of the spreading is lost in
    // the rounding of diffusion's.
    constexpr double least_peclet = 1e-3;
    const bool spreads = request.spreading && speed_ * topology_.size()[axis_] > least_peclet;
    if (spreads) topology_.periodic(axis_) ? solve_closure_problem() : transform_breakthrough();
    for (std::size_t level = 0; level < levels_.size(); ++level) {
      for (std::size_t block = 0; block < flows_[level].size(); ++block) {
        // A mesh's cell may reach into a block that windows fill.
        const bool is_resolved = flows_[level][block].cells == 0;
        levels_[level].properties[block].dispersion[axis_].push_back(
            is_resolved ? entry(0, 0, peclet) : entry(level, block, peclet));
      }
    }
    Properties& whole = levels_[0].properties[0];
    Dispersion& found = whole.dispersion[axis_].back();
    found.transverse_dispersivity = spreads ? dispersivity(0, 0, transverse_coefficient(rock_)) : 0;
    if (!request.film) return;
    const double cell = topology_.grid().spacing;
    const Uptake uptake = wall_uptake(
        rock_, whole.specific_surface * cell * static_cast<double>(product(topology_.size())));
    const Spreading waters = spreading_of(0, 0);
    found.film = cell * uptake.film();
    found.mobile_film = cell * uptake.film(waters.immobile_share, waters.exchange);
  }

 private:
  /// As block_sums, over the rock alone.
  template <class Term>
  auto rock_sums(const Blocks& blocks, const Term& term) const {
    return block_sums(topology_, blocks, nullptr, [&](int node, const Index3& site) {
      return rock_.is_rock(site) ? term(node, site) : decltype(term(node, site)){};
    });
  }

  [[nodiscard]] std::vector<BlockFlow> flows_in(const Blocks& blocks) const {
    const std::vector<double> porosities = block_porosities(topology_, blocks, nullptr);
    std::vector<double> rock_cells = block_cells(topology_, blocks, rock_.windows());
    if (rock_.windows() != nullptr && rock_cells.size() == 1)
      rock_cells[0] -= static_cast<double>(rock_.windows()->voxels());
    const auto term = [&](int node, const Index3& site) {
      const Point velocity = rock_.velocity(node, site);
      return std::array{1.0, velocity[0], velocity[1], velocity[2]};
    };
    std::vector<BlockFlow> flows;
    for (const auto& [pores, x, y, z] : rock_sums(blocks, term)) {
      const std::size_t block = flows.size();
      const double cells = rock_cells[block];
      const std::optional<double>& factor = blocks.properties[block].formation_factor[axis_];
      flows.push_back({cells, pores, pores / std::max(1.0, cells),
                       1 / std::max(1.0, pores) * Point(x, y, z),
                       factor && pores > 0 ? 1 / (*factor * porosities[block]) : 0});
    }
    return flows;
  }

  [[nodiscard]] Spreading spreading_of(std::size_t level, std::size_t block) const {
    return spreading_.empty() ? at_rest(flows_[level][block]) : spreading_[level][block];
  }
  [[nodiscard]] double dispersivity(std::size_t level, std::size_t block,
                                    double coefficient) const {
    const double speed = speed_of(level, block);
    const double excess = std::max(0.0, coefficient - flows_[level][block].molecular);
    return speed > 0 ? topology_.grid().spacing * excess / speed : 0;
  }
  [[nodiscard]] Dispersion entry(std::size_t level, std::size_t block, double peclet) const {
    const double cell = topology_.grid().spacing;
    const double porosity = flows_[level][block].porosity;
    const Spreading found = spreading_of(level, block);
    const double immobile = porosity * found.immobile_share;
    return {peclet,
            found.coefficient,
            dispersivity(level, block, found.coefficient),
            porosity - immobile,
            dispersivity(level, block, found.mobile_coefficient),
            immobile,
            immobile * found.exchange / (cell * cell)};
  }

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

  // Water that moves at U (1 + g) or not at all, and forgets which at the rate k, has the
  // coefficient U² g / k, and a variance of b of U² g / k².
  void solve_closure_problem() {
    const Closure closure(rock_, axis_);
    const auto term = [&](int node, const Index3& site) {
      return std::array{closure.squared_gradient(node, site), closure.b(node) * closure.b(node)};
    };
    for (std::size_t level = 0; level < levels_.size(); ++level) {
      std::vector<Spreading>& found = spreading_.emplace_back();
      for (const auto& [squares, variance] : rock_sums(levels_[level], term)) {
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

  /// The solute's flux at a pore's centre.
  [[nodiscard]] Point carried(const AdvectionDiffusion& transport, std::span<const double> c,
                              int node, const Index3& site) const {
    Point flux;
    rock_.flux.for_each_face(topology_, node, site, [&](const PoreFlux::Face& face) {
      const bool brought =
          face.other < 0 && face.direction == (rock_.flux.inlet_side() ^ 1) && face.outflow < 0;
      const double out = transport.outflow(face) * (brought ? 1 : c[node]) +
                         (face.other >= 0 ? transport.weight(face) * (c[node] - c[face.other]) : 0);
      flux[face.axis()] += face.sign() * out / 2;
    });
    return flux;
  }

  /// By block: the mean of c over its flux-weighted mean.
  [[nodiscard]] std::vector<double> mean_ratios(const AdvectionDiffusion& transport,
                                                std::size_t level,
                                                std::span<const double> c) const {
    const auto term = [&](int node, const Index3& site) {
      const Point flux = carried(transport, c, node, site);
      return std::array{c[node], flux[0], flux[1], flux[2]};
    };
    std::vector<double> ratios;
    for (const auto& [sum, x, y, z] : rock_sums(levels_[level], term)) {
      const Point& velocity = flows_[level][ratios.size()].velocity;
      ratios.push_back(sum * dot(velocity, velocity) / dot(velocity, Point(x, y, z)));
    }
    return ratios;
  }

  /// The same for all the rock between windows. It is taken in each layer of voxels, since c falls
  /// along the flow, and the layers count by their flow.
  [[nodiscard]] double layered_ratio(const AdvectionDiffusion& transport,
                                     std::span<const double> c) const {
    constexpr std::size_t terms = 4;
    std::vector<double> sums(terms * topology_.size()[axis_]);
    topology_.for_each_node([&](int node, const Index3& site) {
      if (!rock_.is_rock(site)) return;
      const double sign = rock_.flux.downstream();
      std::size_t next = terms * site[axis_];
      for (const double term : {1.0, c[node], sign * rock_.velocity(node, site)[axis_],
                                sign * carried(transport, c, node, site)[axis_]})
        sums[next++] += term;
    });
    ranks::sum_in_place(sums);
    double weighted = 0;
    double weights = 0;
    for (auto layer = sums.begin(); layer != sums.end(); layer += terms) {
      const auto [pores, amount, flow, flux] = std::array{layer[0], layer[1], layer[2], layer[3]};
      if (flow <= 0 || flux <= 0) continue;
      weighted += flow * (amount / pores) / (flux / flow);
      weights += flow;
    }
    return weighted / weights;
  }

  [[nodiscard]] double outlet_mean(std::span<const double> c) const {
    const int inlet = rock_.flux.inlet_side();
    std::array<double, 2> sums{};  // of the solute and the water
    topology_.for_each_node([&](int node, const Index3& site) {
      if (!topology_.touches(site, inlet ^ 1)) return;
      sums[0] += rock_.flux.flows(node, inlet) * c[node];
      sums[1] += rock_.flux.flows(node, inlet);
    });
    ranks::sum_in_place(sums);
    return sums[0] / sums[1];
  }

  // The Laplace transform of the response to a pulse at the inlet solves a steady equation. A
  // window in series stores nothing. One beside the rock stores in proportion to its pores' speed,
  // so all its water keeps pace with the rock's mean, and a fracture in it spreads nothing.
  void transform_breakthrough() {
    const AdvectionDiffusion transport = rock_.transport(false);
    std::vector<double> source(topology_.nodes());
    std::vector<double> shifts(topology_.nodes());
    std::vector<std::vector<Transforms>> transforms;
    for (const std::vector<BlockFlow>& each : flows_) transforms.emplace_back(each.size());
    std::vector<double> c(topology_.nodes());  // the first guess is plug flow's
    topology_.for_each_node([&](int node, const Index3& site) {
      const double place = (site[axis_] + 0.5) / topology_.size()[axis_];
      c[node] = std::exp(-transfer_shifts[0] * (rock_.flux.is_reversed ? 1 - place : place));
    });
    const bool in_series = layers_.are_in_series();
    for (std::size_t k = 0; k < transfer_shifts.size(); ++k) {
      topology_.for_each_node([&](int node, const Index3& site) {
        source[node] = rock_.inflow(node, site);
        const double storage = rock_.is_rock(site) ? speed_
                               : in_series         ? 0
                                                   : rock_.advance(node, site);
        shifts[node] = transfer_shifts[k] * storage / length_;
      });
      transport.solve(shifts, source, c);
      for (std::size_t level = 0; level < levels_.size(); ++level) {
        const std::vector<double> values =
            !is_whole(level)
                ? mean_ratios(transport, level, c)
                : std::vector{in_series ? outlet_mean(c) : layered_ratio(transport, c)};
        for (std::size_t block = 0; block < values.size(); ++block)
          transforms[level][block][k] = values[block];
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
    const double speed = speed_of(level, block);
    const double least = flow.molecular / speed;
    const TransferFit fit =
        is_whole(level) && layers_.are_in_series()
            ? fit_column(values, length_, least)
            : fit_block(values, length_ * speed / speed_, least, least + length_);
    return {fit.length * speed, fit.mobile_length * speed, fit.immobile_share,
            fit.exchange * speed_ / length_};
  }

  const RockFlow& rock_;
  const Topology& topology_;
  int axis_;
  double speed_;  // the mean along the axis
  std::span<Blocks> levels_;
  Layers layers_;
  double length_;  // of the rock
  // [level][block]
  std::vector<std::vector<BlockFlow>> flows_;
  std::vector<std::vector<Spreading>> spreading_;
};

}  // namespace

void add_dispersion(const Topology& topology, const PoreFlux& flow, double peclet,
                    const DispersionRequest& request, std::span<Blocks> levels,
                    const LaplaceEngineFactory& make_engine) {
  PW_ASSERT(!levels.empty() && flow.flows.nodes == topology.nodes());
  PW_ASSERT(flow.is_reversed == request.is_reversed);
  const int ways = refinement(topology, levels[0]);
  PW_ASSERT(!request.windows || ways == 1);
  const RockFlow rock(topology, flow, peclet / ways, request.windows.get(), make_engine);
  const double cells = static_cast<double>(product(topology.size())) / topology.size()[flow.axis];
  const RockFlow whole(topology, flow, peclet / ways, nullptr, make_engine);
  DispersionSolver(Layers(rock).are_one_column(cells) ? whole : rock, levels)
      .add_entries(peclet, request);
}

}  // namespace poreweave
