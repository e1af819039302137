// The solid of a subdomain whose walls react. All ranks that have a part of it call these together,
// between two steps.
//
// After each step the run asks for `movement`. It then calls `discard_reactions` and repeats the
// step, or calls `dissolve` and keeps it. `evolve` follows one or several calls of `dissolve`.
#pragma once

#include <array>
#include <optional>
#include <span>

#include "core/reactions/network.hpp"

namespace poreweave {

struct SolidState {
  double volume = 0;  // of all the solid
  double wall_area = 0;
  double porosity = 0;
  std::array<double, max_reactions> minerals{};  // volumes, by Mechanism::minerals
  std::optional<double> permeability = {};       // of a mesh, along its mean flow
};

class EvolvingSolid {
 public:
  virtual ~EvolvingSolid() = default;

  [[nodiscard]] virtual SolidState measure() const = 0;
  /// The largest change of the solid on this rank by the reactions since the last `dissolve`,
  /// divided by the largest change that one step may make.
  [[nodiscard]] virtual double movement() const = 0;
  /// Forgets what the wall reactions dissolved in the last step, which is to be taken again.
  virtual void discard_reactions() = 0;
  /// Subtracts the volume that the wall reactions have dissolved from each cell's solid fraction.
  virtual void dissolve() = 0;
  /// Writes the geometry that the solid fractions call for into the SubdomainState: a lattice's
  /// pores, or a mesh's porosities and permeabilities. Returns whether it changed; if so, call
  /// Subdomain::update. Adds this rank's part of the solute in closing pores to `trapped`, by
  /// species.
  virtual bool evolve(std::span<double> trapped) = 0;
};

}  // namespace poreweave
