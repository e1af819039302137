// What a mesh passes to a coarser mesh that covers part of it.
//
// The flux at the interface's points is first that of the solution. The equations of the owned part
// then leave a small defect at the unknowns beside the interface, which is added to the points near
// each. The sum is exactly what the owned part lost.
#pragma once

#include "cpu/fem/space/boundary_faces.hpp"
#include "cpu/fem/space/medium.hpp"
#include "cpu/sparse/sparse.hpp"

namespace poreweave::fem {

class FluxInterface {
 public:
  FluxInterface(const Space& space, const BoundaryFaces& boundary_faces);

  /// [unknown][point]: the functions' values.
  [[nodiscard]] const Sparse& values() const { return values_; }
  /// [point][unknown]: each point's share of an unknown's defect. A column sums to 1, or is zero if
  /// that defect does not cross the interface.
  [[nodiscard]] const Sparse& shares() const { return shares_; }
  /// [point][unknown]: times the values, it gives the amount a time that crosses to the coarse
  /// side.
  [[nodiscard]] Sparse rates(const TransportAt& transport) const;

 private:
  [[nodiscard]] Sparse share_out(const BoundaryFaces& boundary_faces) const;

  const Space& space_;
  const std::vector<SurfacePoint>& points_;
  std::vector<Region::Location> locations_;
  Sparse values_;
  Sparse shares_;
};

}  // namespace poreweave::fem
