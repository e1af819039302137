// A lattice's side of the coupling.
#pragma once

#include "numerics/lbm/boundary_faces.hpp"

namespace poreweave {

class LatticeInterface final : public Interface {
 public:
  LatticeInterface(const Topology& topology, const BoundaryFaces& faces)
      : topology_(topology), faces_(faces) {}

  [[nodiscard]] const CouplingMesh& coupling_mesh() const override { return faces_.coupling_mesh; }
  /// Multilinear in open fluid, and over the pores alone beside a grain.
  [[nodiscard]] Weights interpolation(const Point& at, double reach) const override;
  /// Over a cube of that `width` round the point, which shrinks where it would leave the grid.
  [[nodiscard]] Weights pore_average(const Point& at, double width) const override;
  [[nodiscard]] Weights load_weights(const NeumannPatch& patch,
                                     const Point& /*at*/) const override {
    return {{patch.id, 1}};
  }

 private:
  const Topology& topology_;
  const BoundaryFaces& faces_;
};

}  // namespace poreweave
