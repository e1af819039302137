// A mesh's side of the coupling.
#pragma once

#include "cpu/fem/space/boundary_faces.hpp"

namespace poreweave::fem {

class MeshInterface final : public Interface {
 public:
  MeshInterface(const Space& space, const BoundaryFaces& faces) : space_(space), faces_(faces) {}

  [[nodiscard]] const CouplingMesh& coupling_mesh() const override { return faces_.coupling_mesh; }
  [[nodiscard]] Weights interpolation(const Point& at, double reach) const override {
    return space_.weights_near(at, reach);
  }
  [[nodiscard]] Weights pore_average(const Point& /*at*/, double /*width*/) const override {
    return {};
  }
  [[nodiscard]] Weights load_weights(const NeumannPatch& patch, const Point& at) const override {
    return space_.weights(patch.id, space_.reference(patch.id, at));
  }

 private:
  const Space& space_;
  const BoundaryFaces& faces_;
};

}  // namespace poreweave::fem
