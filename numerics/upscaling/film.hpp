// The film of water across which solute diffuses to an image's walls, from one steady solve. All is
// in units of the cell and the diffusivity.
#pragma once

#include "numerics/upscaling/rock_flow.hpp"

namespace poreweave {

/// How fast the rock's walls take up solute by a first-order law.
struct Uptake {
  double surface = 0;    // the walls' area over the water's volume
  double constant = 0;   // of the law
  double effective = 0;  // the uptake per area, over the concentration of the water that flows

  /// The thickness δ with which a continuum has that uptake, where 1/k' = 1/k + δ. Its water may
  /// have an immobile share, with dc_im/dt = exchange (c - c_im), which already slows the uptake.
  [[nodiscard]] double film(double immobile_share = 0, double exchange = 0) const;
};

/// `wall_area` is the smooth area of all the image's walls. The law's constant is about the
/// coefficient of mass transfer itself, where the film matters and the law still does. Throws
/// RunError.
Uptake wall_uptake(const RockFlow& flow, double wall_area);

}  // namespace poreweave
