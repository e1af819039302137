// All the species of a mesh, and a stage of their transport, storage, reactions and limiter.
#pragma once

#include <deque>

#include "cpu/fem/transport/storage.hpp"
#include "cpu/fem/transport/theta_method.hpp"

namespace poreweave::fem {

/// A coupling step is `begin_step`, `advance_stage` for each stage in order, and `end_step`. A
/// stage takes the exchange with the stores, transport by the θ-method, the reactions, and then the
/// limiter. `inputs` and `outputs` are by species of the problem.
class MeshSpecies {
 public:
  /// Assembles, and takes the initial values. Throws InputError.
  MeshSpecies(const Medium& medium, const BoundaryFaces& boundary_faces,
              const FluxInterface& flux_interface);
  MeshSpecies(const MeshSpecies&) = delete;
  MeshSpecies& operator=(const MeshSpecies&) = delete;

  /// Reassembles. Call it after the medium's solved flow or its clock has changed.
  void update();
  /// See ThetaMethod. `robin` is by species, or empty.
  void set_interface_terms(std::span<const RobinTerms> robin, const Sparse& balancing);
  /// Lets the fast reactions act on the initial values.
  void equilibrate();

  void begin_step();
  /// `fixed` is [fixed unknown][species]: the values at the stage's end. Throws RunError.
  void advance_stage(const Stage& stage, std::span<const StepInput> inputs,
                     const Eigen::MatrixXd& fixed);
  void end_step(std::span<const StepInput> inputs, std::span<StepOutput> outputs);
  /// Fills the part of `output` that describes the present state: the donors' values and the
  /// totals.
  void report(std::size_t species, std::span<const std::size_t> donors, StepOutput& output) const;

  /// Makes all later stages measure `lags`, at the cost of one more call of the reactions each.
  void watch_lags() { lags_.setZero(fields_.values.cols()); }
  /// By species that does not move: the most that a stage of the last step changed it, beyond what
  /// the rates at the stage's end would have. It is large where a stage outlasts its reactants.
  [[nodiscard]] const Eigen::VectorXd& lags() const { return lags_; }

  [[nodiscard]] MeshFields& fields() { return fields_; }
  [[nodiscard]] std::deque<ThetaMethod>& methods() { return methods_; }
  [[nodiscard]] const std::deque<ThetaMethod>& methods() const { return methods_; }
  [[nodiscard]] bool is_linear_and_steady(std::size_t species) const;
  [[nodiscard]] Eigen::VectorXd sorbed(std::size_t species) const {
    return storage_.sorbed(species, fields_);
  }
  /// By unknown: the volume of mobile water, less what coarser subdomains own.
  [[nodiscard]] const Eigen::VectorXd& owned_water() const { return owned_water_; }
  /// The volume of all the water in the whole mesh, mobile and immobile.
  [[nodiscard]] double water_volume() const;

 private:
  [[nodiscard]] bool share_matrices(std::size_t a, std::size_t b) const;
  /// Turns volumes of the first method's mass matrix into volumes of mobile water, by dividing out
  /// the storage factors.
  [[nodiscard]] Eigen::VectorXd water_of(const Eigen::VectorXd& volumes) const;
  void find_volumes();
  void add_produced(const Eigen::MatrixXd& amounts);
  [[nodiscard]] bool is_limited() const;
  /// Takes back as much of all reactions as keeps a species that does not move within its bounds.
  static void hold_back(std::size_t species, const Bounds& bounds, const Eigen::MatrixXd& unreacted,
                        Eigen::MatrixXd& reacted);
  void react(const Stage& stage, std::span<const StepInput> inputs, const Eigen::MatrixXd& before,
             const Eigen::MatrixXd& fixed);
  [[nodiscard]] std::vector<Bounds> bounds_of(std::span<const StepInput> inputs) const;
  void find_lags(const Stage& stage, const Eigen::MatrixXd& changes, const Eigen::MatrixXd& after);
  void keep_bounds(const Stage& stage, std::span<const StepInput> inputs);
  void limit(const std::vector<std::size_t>& group, const Stage& stage,
             std::span<const Bounds> bounds);

  Medium medium_;
  const TransportProblem& problem_;
  const BoundaryFaces& boundary_faces_;
  Storage storage_;
  MeshFields fields_;
  std::deque<ThetaMethod> methods_;
  std::vector<ThetaMethod*> method_of_;  // by species; null for one that does not move
  std::vector<std::vector<std::size_t>> limiter_groups_;
  std::size_t first_mobile_ = 0;
  Eigen::VectorXd lags_;
  Eigen::VectorXd owned_water_;
  Eigen::MatrixXd owned_volumes_;  // [unknown][species]: those of its mass matrix
  Eigen::VectorXd produced_;       // by species: made in this step, but for the methods' sources
};

}  // namespace poreweave::fem
