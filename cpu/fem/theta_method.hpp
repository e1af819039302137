// Advances the species of one diffusivity, which share their matrices and its factorisation.
#pragma once

#include "cpu/fem/balance.hpp"
#include "cpu/fem/factorisation.hpp"
#include "cpu/fem/seam.hpp"

namespace poreweave::fem {

class ThetaMethod {
 public:
  /// Assembles and checks; the first advance factorises.
  ThetaMethod(const Space& space, const Outline& outline, const Seam& seam, const Medium& medium,
              std::vector<std::size_t> species);

  /// Reads and writes the entries of its own species. `watched` and `totals` are left to `report`.
  void advance(long step, std::span<const StepInput> inputs, std::span<StepOutput> outputs);
  void report(std::span<const std::size_t> watched, std::span<StepOutput> outputs) const;
  void save() { saved_ = state_; }
  void rewind() { state_ = saved_; }

  [[nodiscard]] bool responds_as_before(long step) const;
  [[nodiscard]] const std::vector<std::size_t>& species() const { return species_; }
  [[nodiscard]] const Eigen::MatrixXd& state() const { return state_; }
  [[nodiscard]] const Operators& operators() const { return whole_.operators(); }
  [[nodiscard]] int factorisations() const { return factors_.count(); }

 private:
  /// Amounts since the start of the coupling step, a column a species.
  struct Tally {
    Eigen::MatrixXd outward;  // by boundary; a last row has what sources took
    Eigen::MatrixXd released;
  };

  [[nodiscard]] long damped_substeps() const;
  void update_matrices(double t);
  [[nodiscard]] Eigen::MatrixXd fixed_values(double t, double fraction,
                                             std::span<const StepInput> inputs) const;
  void add_interface_rates(double fraction, std::span<const StepInput> inputs,
                           Eigen::MatrixXd& rates) const;
  /// `from` and `to` are fractions of the coupling step.
  void solve_stage(long step, double from, double to, double theta,
                   std::span<const StepInput> inputs, Tally& tally);

  const Space& space_;
  const Outline& outline_;
  const Seam& seam_;
  Medium medium_;
  std::vector<std::size_t> species_;
  double substep_;       // its length
  double assembled_at_;  // the time of the matrices
  Balance whole_;
  std::optional<Balance> covered_;
  Sparse seam_rates_;
  // Of the system matrix, mass + θ substep stiffness.
  Factorisation factors_;
  Sparse fixed_rows_;
  Eigen::SparseMatrix<double> fixed_columns_;
  Eigen::VectorXd owned_volumes_;
  std::vector<std::vector<SampledField>> boundary_values_;  // [boundary][column]
  Eigen::MatrixXd state_;                                   // [unknown][column]
  Eigen::MatrixXd saved_;
};

}  // namespace poreweave::fem
