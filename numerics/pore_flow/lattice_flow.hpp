// Steady Navier-Stokes flow in a lattice, in the user's units.
#pragma once

#include "core/subdomain/flow_subdomain.hpp"
#include "numerics/lbm/flow/engine.hpp"
#include "numerics/pore_flow/face_conditions.hpp"

namespace poreweave {

class PoreFlow {
 public:
  /// `start` is the first guess, by node, and may be empty. The setting and the engines must
  /// outlive this.
  PoreFlow(const FlowSetting& setting, const Engines& engines, FlowFields start);

  /// Steps until the speeds' estimated error is below the tolerance, relative to their sum.
  /// Throws RunError if that is not reached.
  void relax(std::span<const double> interface_pressures, const SolverControls& controls);
  [[nodiscard]] std::vector<double> velocity(int axis);
  [[nodiscard]] FlowFields fields();
  /// For timing: takes the substeps between two of `relax`'s checks, and gives their number.
  int take_round() {
    engine_->run_round(false);
    return plan_.round;
  }

 private:
  [[nodiscard]] double fastest_viscosity() const;
  [[nodiscard]] std::vector<double> first_pressure() const;
  void build(double lattice_viscosity, FlowFields start);
  void enable_inertia();
  void send(std::span<const double> interface_pressures);
  void shift_reference_pressure();
  [[nodiscard]] double negligible_speed(std::span<const double> interface_pressures) const;
  [[noreturn]] void fail(double error, const SolverControls& controls) const;

  [[nodiscard]] double spacing() const { return setting_.topology.grid().spacing; }
  [[nodiscard]] double speed_unit() const {
    return setting_.problem.viscosity / (setting_.problem.density * spacing() * viscosity_);
  }
  /// The pressure for a unit sum of populations.
  [[nodiscard]] double pressure_unit() const {
    return setting_.problem.density * speed_unit() * speed_unit() / 3;
  }
  [[nodiscard]] double cell_reynolds() const {
    return top_speed_ * spacing() * setting_.problem.density / setting_.problem.viscosity;
  }

  const FlowSetting& setting_;
  const Engines& engines_;
  FlowPlan plan_;
  std::unique_ptr<FlowEngine> engine_;
  double viscosity_ = 0;           // kinematic, in lattice units
  double reference_pressure_ = 0;  // the pressure at which the populations sum to zero
  bool reference_is_free_ = true;
  bool has_inertia_ = false;
  double top_speed_ = 0;
  long steps_ = 0;
};

}  // namespace poreweave
