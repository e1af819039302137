// Converts the sites whose solid fraction has passed a half, and carries fields along.
//
// The order of the conversions matters, so all ranks make all of them, each on a copy of the few
// sites round them. The result does not depend on the slabs.
#pragma once

#include <map>
#include <set>

#include "core/grid/topology.hpp"
#include "core/subdomain/overlap_geometry.hpp"

namespace poreweave {

class NodeConversion {
 public:
  /// `fraction_offsets` are those of this rank's own sites, in cells.
  NodeConversion(const Topology& topology, const OverlapGeometry& overlap,
                 std::map<Index3, double> fraction_offsets);

  [[nodiscard]] const std::map<Index3, double>& fraction_offsets() const {
    return fraction_offsets_;
  }
  /// The sites that have opened or closed. Each rank has all of them.
  [[nodiscard]] const std::set<Index3>& converted() const { return converted_; }
  [[nodiscard]] Grid grid() const;
  /// The sites whose values change: the converted ones, and the pores beside them. Each rank has
  /// all of them, sorted.
  [[nodiscard]] const std::vector<Index3>& touched() const { return touched_; }
  /// Changes a field's `values`, by touched site. With `trapped` the field is conserved, and
  /// `trapped` gains what closing pores keep, in cells. Without it a new pore takes its neighbours'
  /// mean.
  void carry(std::span<double> values, double* trapped = nullptr) const;
  /// By node of `after`: its old node, or -1 - k for touched site number k.
  [[nodiscard]] std::vector<std::int32_t> sources(const Topology& after) const;
  /// Takes a whole field from the old nodes to the new, without conserving it.
  [[nodiscard]] std::vector<double> carried(std::span<const double> field,
                                            std::span<const std::int32_t> sources) const;

 private:
  struct Change {
    Index3 site;
    bool opens;
    std::vector<Index3> partners;  // the pores that it shares with
  };
  struct Cell {
    bool pore = false;
    double fraction_offset = 0;
  };

  [[nodiscard]] bool owned(const Index3& site) const;
  [[nodiscard]] bool is_due(const Index3& site, double fraction_offset) const;
  [[nodiscard]] std::vector<Index3> beside(const Index3& site) const;
  [[nodiscard]] std::vector<Index3> neighbours(const Index3& site, bool pores) const;
  /// The solid beside a site that is of that mineral.
  [[nodiscard]] std::vector<Index3> walls_of(const Index3& site, int mineral) const;
  [[nodiscard]] std::size_t place_of(const Index3& site) const;
  void fetch_neighbourhoods(std::span<const Index3> sites);
  void convert(const Index3& site, bool opens);
  void open(const Index3& site);

  const Topology& topology_;
  const OverlapGeometry& overlap_;
  std::map<Index3, double> fraction_offsets_;
  std::map<Index3, Cell> near_;
  std::vector<Change> changes_;
  std::set<Index3> converted_;
  std::vector<Index3> touched_;
};

}  // namespace poreweave
