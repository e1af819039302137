// Turns the sites whose excess has passed half a cell, and carries fields along.
//
// The order of the turns matters, so all ranks make all of them, each on a copy of the few sites
// round them. The result does not depend on the slabs.
#pragma once

#include <map>
#include <set>

#include "core/grid/topology.hpp"
#include "core/subdomain/overlap_geometry.hpp"

namespace poreweave {

class Remodelling {
 public:
  /// `excess` is that of this rank's own sites, in cells.
  Remodelling(const Topology& topology, const Surroundings& surroundings,
              std::map<Index3, double> excess);

  [[nodiscard]] const std::map<Index3, double>& excess() const { return excess_; }
  /// On all ranks.
  [[nodiscard]] const std::set<Index3>& turned() const { return turned_; }
  [[nodiscard]] Grid grid() const;
  /// By node of `after`. A field that is not conserved takes its neighbours' mean in a new pore.
  [[nodiscard]] std::vector<double> carried(const std::vector<double>& field, const Topology& after,
                                            bool conserved) const;

 private:
  struct Change {
    Index3 site;
    bool opens;
    std::vector<Index3> partners;  // the pores that it shares with
  };
  struct Cell {
    bool pore = false;
    double excess = 0;
  };

  [[nodiscard]] bool owned(const Index3& site) const;
  [[nodiscard]] bool ripe(const Index3& site, double excess) const;
  [[nodiscard]] std::vector<Index3> beside(const Index3& site) const;
  [[nodiscard]] std::vector<Index3> neighbours(const Index3& site, bool pores) const;
  void fetch_round(std::span<const Index3> sites);
  void turn(const Index3& site, bool opens);
  void open(const Index3& site);

  const Topology& topology_;
  const Surroundings& surroundings_;
  std::map<Index3, double> excess_;
  std::map<Index3, Cell> near_;
  std::vector<Change> changes_;
  std::set<Index3> turned_;
};

}  // namespace poreweave
