// What rate laws make at each unknown of a steady system, in its fluid and on its walls.
//
// Each rate is the extent of an ImplicitStep, over that step's length or "reach". On a wall the
// reach is the resistance of diffusion across half a cell, depth / D. In the fluid it is a tiny
// time, which gives every law a finite slope, and stops the law when its reactant is gone.
#pragma once

#include "cpu/steady/speciation.hpp"
#include "cpu/steady/system.hpp"

namespace poreweave::steady {

class ReactionRates {
 public:
  struct Setting {
    double time = 0;
    double step = 0;   // in which no wall may lose more solid than it has
    double reach = 0;  // in the fluid, over System::cell_times
  };

  ReactionRates(const TransportProblem& problem, const System& system);

  /// Finds the rates at `values`, for all the calls below. False if an ImplicitStep does not
  /// converge.
  bool evaluate(const Fields& values, const Setting& setting);
  /// [unknown][a][b]: the derivative of component a's gain by component b, by forward differences.
  /// `values` must be those of the last `evaluate`, and `scales` are by component.
  [[nodiscard]] std::vector<double> slopes(const Fields& values, const Group& group,
                                           std::span<const double> scales) const;

  /// By unknown: the amount that a unit volume of fluid gains in a unit of time. Empty for a
  /// species that does not react.
  [[nodiscard]] const std::vector<double>& gains(std::size_t species) const {
    return gains_[species];
  }
  /// By wall: the speed of its retreat, which is the volume of solid lost over area and time.
  [[nodiscard]] std::vector<double> wall_speeds() const;

 private:
  /// Either all unknowns' fluid, or all walls.
  struct Sites {
    const RateLaws* laws;
    std::size_t count;
    std::vector<double> rates = {};  // [site][law]
  };

  [[nodiscard]] ReactingWall site(const Sites& sites, std::size_t k) const;
  /// Sets `rates` [site][law] from the concentrations `value(unknown, species of the problem)`.
  template <class Value>
  bool find_rates(const Sites& sites, const Value& value, std::vector<double>& rates) const;
  void keep_to_solid(const ReactingWall& wall, std::span<double> rates) const;

  const TransportProblem& problem_;
  const Network& network_;
  const System& system_;
  std::array<Sites, 2> sites_;
  Setting setting_;
  Fields gains_;
};

}  // namespace poreweave::steady
