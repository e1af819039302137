// The solid of a subdomain whose walls react. All ranks that have a part of it call these together,
// between two steps.
#pragma once

#include <array>
#include <optional>
#include <span>

#include "core/reactions/network.hpp"

namespace poreweave {

struct SolidState {
  double volume = 0;
  double wall_area = 0;
  double porosity = 0;
  std::array<double, max_reactions> minerals{};  // their volumes; see Mechanism::minerals
  std::optional<double> permeability = {};       // of a mesh, along its mean flow
};

class EvolvingSolid {
 public:
  virtual ~EvolvingSolid() = default;

  [[nodiscard]] virtual SolidState measure() const = 0;
  /// On this rank: the most that the last step's reactions change it, over what one step may.
  [[nodiscard]] virtual double movement() const = 0;
  /// The last step is to be taken again.
  virtual void discard_reactions() = 0;
  /// Takes them into its solid fractions.
  virtual void dissolve() = 0;
  /// Gives its state the pores that those fractions call for, and says whether they are new. Adds
  /// this rank's part of the solute that closing pores have `trapped`, by species.
  virtual bool evolve(std::span<double> trapped) = 0;
};

}  // namespace poreweave
