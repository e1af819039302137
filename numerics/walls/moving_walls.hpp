// The solid of a lattice, as reactions take from it and add to it.
//
// The lattice knows only whole cells. A site's solid fraction is its 0 or 1 plus an offset, and the
// site is converted when that passes a half. A new pore draws its solute from its neighbours, and a
// closed one keeps its own in the solid, so that the change makes no mass.
#pragma once

#include "core/subdomain/solved_flow.hpp"
#include "numerics/lbm/transport/engine.hpp"
#include "numerics/walls/node_conversion.hpp"

namespace poreweave {

class MovingWalls {
 public:
  MovingWalls(const LatticePlan& plan, LatticeState& state);

  /// Subtracts dissolved volumes from the solid fractions. `volumes` are in cells, by wall link,
  /// and negative where solid grows. It is empty if no step has been taken.
  void dissolve(std::span<const double> volumes);
  [[nodiscard]] SolidState measure() const;

  /// Gives `next` the converted pores, and carries its flow along. The `engine` must be suspended,
  /// and is to be given the result. Adds what closing pores have `trapped`, in cells, by species.
  NodeTransfer move(const NodeConversion& conversion, LatticeEngine& engine, LatticeState& next,
                    std::span<double> trapped) const;

 private:
  /// A NodeRow for each touched site, after the conversion, on all ranks.
  std::vector<double> changed_rows(const NodeConversion& conversion, LatticeEngine& engine,
                                   std::size_t species, double& trapped) const;

  const LatticePlan& plan_;

  std::vector<std::pair<Index3, Index3>> ends_;  // by wall link: its pore and its solid
  std::map<Index3, double>& fraction_offsets_;   // in cells, of this rank's sites
  double solid_cells_ = 0;
  std::array<double, max_reactions> mineral_cells_{};
};

}  // namespace poreweave
