// A mesh's part of a steady run. Immobile water has unknowns of its own, after the mobile water's.
#pragma once

#include "cpu/fem/rock/rock.hpp"

namespace poreweave::fem {

class SteadyMesh final : public SteadyPart {
 public:
  /// `rock` may be null.
  SteadyMesh(const Medium& medium, const BoundaryFaces& boundary_faces,
             const FluxInterface& flux_interface, MeshFields& fields, Rock* rock)
      : medium_(medium),
        faces_(boundary_faces),
        flux_interface_(flux_interface),
        fields_(fields),
        rock_(rock),
        balancing_(medium.space.size(), medium.space.size()) {}

  /// See ThetaMethod::set_interface_terms.
  void set_balancing(const Sparse& balancing) { balancing_ = balancing; }

  [[nodiscard]] SteadyEquations equations(double t) override;
  [[nodiscard]] std::vector<double> steady_values(std::size_t species) override;
  void set_steady_values(std::size_t species, std::span<const double> values) override;
  void set_retreat(std::span<const double> distances) override {
    if (rock_ != nullptr) rock_->set_retreat(distances);
  }

 private:
  Medium medium_;
  const BoundaryFaces& faces_;
  const FluxInterface& flux_interface_;
  MeshFields& fields_;
  Rock* rock_;
  Sparse balancing_;
};

}  // namespace poreweave::fem
