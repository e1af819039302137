// Steady transport through an image's pores, by finite volumes: s c + u·grad c - Δc = source.
#pragma once

#include "numerics/linalg/laplace_engine.hpp"
#include "numerics/voxel/pore_flux.hpp"

namespace poreweave {

/// In units of the cell and the diffusivity. An end lets nothing diffuse, and the fluid that
/// enters at the inlet brings none of c.
class AdvectionDiffusion {
 public:
  /// The velocity u is `scale` times the flow. Central differences are second order, but need a
  /// resolved field. Otherwise faces are upwinded as far as keeps the bounds.
  AdvectionDiffusion(const Topology& topology, const PoreFlux& flow, double scale, bool central,
                     const LaplaceEngineFactory& make_engine)
      : topology_(topology),
        flow_(flow),
        scale_(scale),
        central_(central),
        make_engine_(make_engine) {}

  [[nodiscard]] double outflow(const PoreFlux::Face& face) const { return scale_ * face.outflow; }
  /// A face between pores carries outflow c + weight (c - c') away from c.
  [[nodiscard]] double weight(const PoreFlux::Face& face) const {
    return weight(outflow(face), central_);
  }

  /// Improves c, and gives it its ghosts. s is by pore. With s = 0, a cluster without an inlet is
  /// held near 0 at one pore. Throws RunError.
  /// `slack` multiplies the tolerance.
  void solve(std::span<const double> s, std::span<const double> source, std::vector<double>& c,
             double slack = 1) const;

 private:
  static double weight(double outflow, bool central);
  [[nodiscard]] GraphLaplacian matrix(std::span<const double> s, bool central) const;

  const Topology& topology_;
  const PoreFlux& flow_;
  double scale_;
  bool central_;
  const LaplaceEngineFactory& make_engine_;
};

}  // namespace poreweave
