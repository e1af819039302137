// The θ-method for the species of one diffusivity and storage, which share their matrices and
// factors. With mass M, stiffness K and supplies f, a stage of length Δt solves
//
//   (M + θ Δt K) Δu = Δt (f - K u).
#pragma once

#include "core/assert.hpp"
#include "cpu/fem/assembly/semi_discrete.hpp"
#include "cpu/fem/limiting/low_order.hpp"
#include "cpu/fem/space/flux_interface.hpp"
#include "cpu/fem/transport/nonlinear_sorption.hpp"
#include "cpu/sparse/linear_solver.hpp"

namespace poreweave::fem {

class ThetaMethod {
 public:
  /// Assembles the matrices and checks the coefficients. The first `solve_stage` factorises.
  ThetaMethod(const Space& space, const BoundaryFaces& boundary_faces,
              const FluxInterface& flux_interface, const Medium& medium,
              std::vector<std::size_t> species);

  /// Reassembles. Call it after the medium's solved flow or its clock has changed. The factors may
  /// stay: see Factorisation::update.
  void update();

  /// `robin` may be empty. `balancing` is [unknown][unknown], and is added to the stiffness: see
  /// recirculate.
  void set_interface_terms(const RobinTerms& robin, const Sparse& balancing);
  [[nodiscard]] bool has_robin_term() const { return drain_.size() > 0; }

  /// A step is `begin_step`, its stages and `end_step`. They read and write only what belongs to
  /// their own species; matrices are [unknown][species of the problem].
  void begin_step();
  /// Advances `state`. `fixed` is [fixed unknown][species]: the values at the stage's end.
  /// `reacting` and `exchanging`, unless empty, are sources in concentration a time. The low-order
  /// scheme counts `exchanging` among its loads. The amounts in `remainders` are added, and then
  /// set to zero.
  void solve_stage(const Stage& stage, std::span<const StepInput> inputs,
                   const Eigen::MatrixXd& fixed, const Eigen::MatrixXd& reacting,
                   const Eigen::MatrixXd& exchanging, Eigen::MatrixXd& state,
                   Eigen::MatrixXd& remainders);
  /// Writes the step's amounts to `outputs`, all but `donors` and `totals`: see
  /// MeshSpecies::report.
  void end_step(const Eigen::MatrixXd& state, std::span<const StepInput> inputs,
                Eigen::MatrixXd& remainders, std::span<StepOutput> outputs) const;

  // For flux correction, after a stage whose species had bounds.
  [[nodiscard]] const HighOrderStage& last_stage(std::size_t species) const {
    return last_stages_[column_of(species)];
  }
  [[nodiscard]] const NodeGraph& graph();
  /// By unknown: its owned volume, or 0 where a limiter cannot put solute.
  [[nodiscard]] Eigen::VectorXd capacities();
  /// The low-order scheme, which is assembled and factorised at its first use with each matrix.
  [[nodiscard]] LowOrderScheme& low_order();
  [[nodiscard]] LinearSolver& low_order_solver() { return low_order_.solver(); }
  /// Adds two amounts, both by unknown, to what has left through the boundaries: `outflow`, which
  /// the limiter has cut from the outflow fluxes, and the part of `lost` at the boundaries' fixed
  /// unknowns. Returns the rest of `lost`.
  Eigen::VectorXd count_as_outflow(std::size_t species, const Eigen::VectorXd& outflow,
                                   Eigen::VectorXd lost);
  /// By unknown: roughly the share of its volume that no coarser subdomain owns.
  [[nodiscard]] const Eigen::VectorXd& owned_shares() const { return owned_shares_; }

  [[nodiscard]] bool varies_in_time() const { return medium_.varies_in_time(); }
  /// Whether a new matrix is near enough to the last for its factors to serve.
  [[nodiscard]] bool keeps_factors() const { return keeps_factors_; }
  void always_factorise() { keeps_factors_ = false; }
  [[nodiscard]] const Eigen::VectorXd& owned_volumes() const { return owned_volumes_; }
  [[nodiscard]] const Operators& operators() const { return whole_.operators(); }
  [[nodiscard]] LinearSolver& solver() { return solver_; }

 private:
  /// Amounts since the start of the coupling step, a column a species.
  struct Tally {
    Eigen::MatrixXd outward;  // by boundary; a last row has what sources took
    Eigen::MatrixXd released;
    // Beside a window; see StepOutput.
    Eigen::MatrixXd means;
    Eigen::MatrixXd taken;
  };

  [[nodiscard]] Eigen::Index column_of(std::size_t species) const {
    PW_ASSERT(std::ranges::count(species_, species) == 1);
    return std::ranges::find(species_, species) - species_.begin();
  }
  void reassemble();
  void find_owned_volumes();
  void update_matrices(double t);
  /// Matrices are [unknown][its own species].
  struct Solution {
    Eigen::MatrixXd stored;  // the change that the mass matrix takes
    Eigen::MatrixXd change;  // of the values
    Eigen::MatrixXd after;
    Eigen::MatrixXd fixed_defect;  // [fixed unknown]: what their equations leave over
    double theta;                  // which is 1 if implicit Euler took over
  };
  Solution solve_sorbing(double theta, const Bounds& bounds, const Eigen::MatrixXd& before,
                         const Eigen::MatrixXd& right_side, const Eigen::MatrixXd& fixed_change);
  Solution solve(double theta, const Eigen::MatrixXd& before, const Eigen::MatrixXd& right_side,
                 const Eigen::MatrixXd& fixed_change);
  void add_interface_loads(double fraction, std::span<const StepInput> inputs,
                           Eigen::MatrixXd& rates) const;

  const Space& space_;
  const BoundaryFaces& boundary_faces_;
  const FluxInterface& flux_interface_;
  Medium medium_;
  std::vector<std::size_t> species_;
  bool keeps_factors_;
  double substep_;       // the length of a substep
  double assembled_at_;  // the time of the matrices
  SemiDiscreteSystem whole_;
  std::optional<SemiDiscreteSystem> covered_;
  Sparse interface_rates_;
  Eigen::VectorXd drain_;  // see RobinTerms
  Eigen::VectorXd capacity_;
  Sparse interface_stiffness_;
  // These belong to the system matrix, mass + θ substep stiffness.
  bool system_is_current_ = false;
  LinearSolver solver_;
  Sparse implicit_;  // beside a nonlinear isotherm: that matrix without the mass
  Sparse fixed_rows_;
  Eigen::SparseMatrix<double> fixed_columns_;
  std::optional<NodeGraph> graph_;
  bool low_order_is_current_ = false;
  LowOrderScheme low_order_;
  std::vector<HighOrderStage> last_stages_;
  Eigen::VectorXd volumes_;
  Eigen::VectorXd owned_volumes_;
  Eigen::VectorXd owned_shares_;
  Tally tally_;
  Eigen::MatrixXd interface_rates_before_;
};

}  // namespace poreweave::fem
