// Advances the species of one diffusivity, which share their matrices and its factorisation.
#pragma once

#include "cpu/fem/factorisation.hpp"
#include "cpu/fem/flux_interface.hpp"
#include "cpu/fem/semi_discrete.hpp"

namespace poreweave::fem {

class ThetaMethod {
 public:
  /// Assembles and checks; the first advance factorises.
  ThetaMethod(const Space& space, const BoundaryFaces& boundary_faces,
              const FluxInterface& flux_interface, const Medium& medium,
              std::vector<std::size_t> species);

  /// After the medium's solved flow has changed. The factors stay; see Factorisation::update.
  void update_flow();

  /// A step is `begin_step`, its stages and `end_step`. They read and write only what belongs to
  /// their own species; matrices are [unknown][species of the problem].
  void begin_step();
  /// `fixed` are the values at the stage's end, and `reacting`, unless empty, a source by unknown.
  void solve_stage(const Stage& stage, std::span<const StepInput> inputs,
                   const Eigen::MatrixXd& fixed, const Eigen::MatrixXd& reacting,
                   Eigen::MatrixXd& state);
  /// Leaves `donors` and `totals` alone.
  void end_step(const Eigen::MatrixXd& state, std::span<StepOutput> outputs) const;

  [[nodiscard]] bool varies_in_time() const { return medium_.varies_in_time(); }
  [[nodiscard]] const Eigen::VectorXd& owned_volumes() const { return owned_volumes_; }
  [[nodiscard]] const Operators& operators() const { return whole_.operators(); }
  [[nodiscard]] Factorisation& factors() { return factors_; }

 private:
  /// Amounts since the start of the coupling step, a column a species.
  struct Tally {
    Eigen::MatrixXd outward;  // by boundary; a last row has what sources took
    Eigen::MatrixXd released;
  };

  void reassemble();
  void find_owned_volumes();
  void update_matrices(double t);
  void add_interface_loads(double fraction, std::span<const StepInput> inputs,
                           Eigen::MatrixXd& rates) const;

  const Space& space_;
  const BoundaryFaces& boundary_faces_;
  const FluxInterface& flux_interface_;
  Medium medium_;
  std::vector<std::size_t> species_;
  double substep_;       // its length
  double assembled_at_;  // the time of the matrices
  SemiDiscreteSystem whole_;
  std::optional<SemiDiscreteSystem> covered_;
  Sparse interface_rates_;
  // Of the system matrix, mass + θ substep stiffness.
  bool system_is_current_ = false;
  Factorisation factors_;
  Sparse fixed_rows_;
  Eigen::SparseMatrix<double> fixed_columns_;
  Eigen::VectorXd owned_volumes_;
  Tally tally_;
  Eigen::MatrixXd interface_rates_before_;
};

}  // namespace poreweave::fem
