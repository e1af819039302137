// A subdomain's fields between two steps, in the user's units. Unless a comment says otherwise, an
// array has one entry for each of this rank's unknowns, in the order of `positions`.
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
  /// The volume of mobile fluid that the subdomain owns at each unknown. The sum of volume times
  /// concentration is a species' mobile mass.
  [[nodiscard]] virtual std::vector<double> volumes() const = 0;
  /// A species' concentration in the mobile fluid.
  [[nodiscard]] virtual Snapshot get(std::size_t species) = 0;
  /// Replaces a species' concentrations. Call Stepping::prepare before the next step.
  virtual void set(std::size_t species, std::span<const double> values) = 0;

  /// The concentration in the immobile water. Only a mesh with such water has one.
  [[nodiscard]] virtual Snapshot immobile(std::size_t /*species*/) { return snapshot_of({}); }
  /// The amount on the solid per unit volume of fluid. Only a species that sorbs has one.
  [[nodiscard]] virtual Snapshot sorbed(std::size_t /*species*/) { return snapshot_of({}); }
  /// A lattice's populations of one direction, after streaming. Empty for a mesh.
  [[nodiscard]] virtual Snapshot population(std::size_t /*species*/, int /*direction*/) {
    return snapshot_of({});
  }
  /// A mesh's cells. Empty for a lattice, which is drawn from its Grid.
  [[nodiscard]] virtual DisplayCells display_cells() const { return {}; }
  /// A quadrature of the owned part of one of the problem's boundaries.
  [[nodiscard]] virtual std::vector<SurfacePoint> surface(std::size_t boundary) const = 0;
  /// The points at which the subdomain evaluates that boundary's values.
  [[nodiscard]] virtual std::vector<Point> data_points(std::size_t /*boundary*/) const {
    return {};
  }
  /// The volume per unit time that a solved flow brings in through that boundary. What leaves
  /// through other parts of the same boundary is not subtracted.
  [[nodiscard]] virtual double gross_inflow(std::size_t /*boundary*/) const { return 0; }
};

}  // namespace poreweave
