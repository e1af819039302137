// What rate laws make at each unknown of a steady system, in its fluid and on its walls.
//
// Each rate is that of an ImplicitStep. On a wall its reach is diffusion over half a cell. In the
// fluid it is a tiny time, which gives every law a finite slope, and stops it when its reactant is
// gone.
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

  /// False if a step does not converge.
  bool evaluate(const Fields& values, const Setting& setting);
  /// At the same values: [unknown][component][component], each one's rate against the other's
  /// value. `scales` are by component.
  [[nodiscard]] std::vector<double> slopes(const Fields& values, const Group& group,
                                           std::span<const double> scales) const;

  /// By unknown: what a volume of fluid gains of a species. Empty if it does not react.
  [[nodiscard]] const std::vector<double>& gains(std::size_t species) const {
    return gains_[species];
  }
  /// By wall: the volume of solid that it loses, an area and a time.
  [[nodiscard]] std::vector<double> wall_speeds() const;

 private:
  /// Either all unknowns' fluid, or all walls.
  struct Sites {
    const RateLaws* laws;
    std::size_t count;
    std::vector<double> rates = {};  // [site][law]
  };

  [[nodiscard]] ReactingWall site(const Sites& sites, std::size_t k) const;
  /// `value(unknown, species of the problem)`.
  template <class Value>
  bool find_rates(const Sites& sites, const Value& value, std::vector<double>& rates) const;
  /// 1 where nothing diffuses to the wall.
  [[nodiscard]] double diffusivity_at(const ReactingWall& wall, int reactant) const;
  void keep_to_solid(const ReactingWall& wall, std::span<double> rates) const;

  const TransportProblem& problem_;
  const Network& network_;
  const System& system_;
  std::array<Sites, 2> sites_;
  Setting setting_;
  Fields gains_;
};

}  // namespace poreweave::steady
