// A subdomain's fields between two steps, by this rank's unknowns.
#pragma once

#include "core/subdomain/overlap_geometry.hpp"
#include "core/subdomain/snapshot.hpp"

namespace poreweave {

/// A mesh's nodes joined into straight cells, for viewers.
struct DisplayCells {
  std::vector<CellType> types;
  std::vector<int> nodes;  // into `points`, in the order of the first-order basis
  std::vector<Point> points;
  std::vector<int> unknowns;  // by point; periodic images share one
};

class FieldView {
 public:
  virtual ~FieldView() = default;

  [[nodiscard]] virtual std::vector<Point> positions() const = 0;
  /// Of the fluid that it owns: with a field's values they sum to its mobile mass.
  [[nodiscard]] virtual std::vector<double> volumes() const = 0;
  [[nodiscard]] virtual Snapshot get(std::size_t species) = 0;
  /// The subdomain must then be prepared again.
  virtual void set(std::size_t species, std::span<const double> values) = 0;

  /// Only of a mesh with immobile water.
  [[nodiscard]] virtual Snapshot immobile(std::size_t /*species*/) { return snapshot_of({}); }
  /// Only of a species that sorbs: the amount on the solid, for a volume of fluid.
  [[nodiscard]] virtual Snapshot sorbed(std::size_t /*species*/) { return snapshot_of({}); }
  /// One direction's, as it has just arrived. Empty for a mesh.
  [[nodiscard]] virtual Snapshot population(std::size_t /*species*/, int /*direction*/) {
    return snapshot_of({});
  }
  /// Empty for a lattice, whose grid says it all.
  [[nodiscard]] virtual DisplayCells display_cells() const { return {}; }
  /// A quadrature of the owned part of one of the problem's boundaries.
  [[nodiscard]] virtual std::vector<SurfacePoint> surface(std::size_t boundary) const = 0;
  /// Where it takes that boundary's values.
  [[nodiscard]] virtual std::vector<Point> data_points(std::size_t /*boundary*/) const {
    return {};
  }
  /// The volume a time that a solved flow brings in there, whatever leaves beside it.
  [[nodiscard]] virtual double gross_inflow(std::size_t /*boundary*/) const { return 0; }
};

}  // namespace poreweave
