// The solid of a subdomain whose walls react. All ranks call these together, between two steps.
#pragma once

namespace poreweave {

struct SolidState {
  double volume = 0;
  double wall_area = 0;
};

class EvolvingSolid {
 public:
  virtual ~EvolvingSolid() = default;

  [[nodiscard]] virtual SolidState measure() const = 0;
  /// Takes the last step's reactions into its state's solid fractions, and converts the nodes that
  /// have passed a half. Says whether there were any: its state then has new pores.
  virtual bool evolve() = 0;
};

}  // namespace poreweave
