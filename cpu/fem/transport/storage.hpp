// All that holds or destroys solute at a mesh's unknowns beside the mobile water: sorption,
// immobile water and decay. Each adds a factor to the mass matrix, or a source, or both.
//
// With z = λ Δt, decay is the factor F = z / (1 - exp(-z)) and the source -(1 - exp(-z)) u / Δt.
// That is exact both in a closed vessel and in a steady state.
#pragma once

#include <optional>
#include <vector>

#include "cpu/fem/assembly/semi_discrete.hpp"
#include "cpu/fem/transport/first_order_exchange.hpp"
#include "cpu/fem/transport/mesh_fields.hpp"
#include "cpu/fem/transport/nonlinear_sorption.hpp"

namespace poreweave::fem {

/// Matrices are [unknown][species of the problem]. Amounts are for a unit of the volume in the
/// species' mass matrix. A "total" is the value, plus what a nonlinear isotherm holds beside it.
///
/// Unless the storage `is_empty`, each stage calls `begin_stage` before its transport, and
/// `end_stage` after its reactions and limiter.
class Storage {
 public:
  /// Throws InputError for a value out of range.
  Storage(const Medium& medium, const Domain& domain);

  [[nodiscard]] bool is_empty() const { return species_.empty(); }
  void set_substep(double substep);
  /// Fills the stores, at equilibrium with the values.
  void fill(MeshFields& fields) const;

  /// By unknown: the factor of its mass matrix. Null for 1.
  [[nodiscard]] const Eigen::VectorXd* factors(std::size_t species) const;
  /// Null unless the species' isotherm is nonlinear.
  [[nodiscard]] const NodalIsotherm* isotherm(std::size_t species) const;
  /// By unknown: all the water over the mobile water.
  [[nodiscard]] Eigen::ArrayXd all_water() const { return 1 + immobile_ratios_; }

  [[nodiscard]] Eigen::MatrixXd totals(Eigen::MatrixXd values) const;
  [[nodiscard]] Eigen::MatrixXd dissolved(Eigen::MatrixXd totals) const;

  struct Exchange {
    Eigen::MatrixXd rates;     // into the mobile water's equation
    Eigen::MatrixXd produced;  // amounts, by sources, reactions and decay
  };

  /// Advances the stores as far as the old mobile values decide. Throws RunError.
  [[nodiscard]] Exchange begin_stage(const Stage& stage, MeshFields& fields);
  /// Applies poreweave::react to the mobile water's `totals`, over the time `span`, while `supply`
  /// is added evenly. Throws RunError.
  void react(double from, double span, Eigen::MatrixXd& totals,
             const Eigen::MatrixXd& supply) const;
  /// Applies the fast reactions to the initial values, before the stores are filled. Throws
  /// RunError.
  void equilibrate_at_start(Eigen::MatrixXd& values) const;
  /// Completes the stores' exchange with the new mobile values. Returns the amounts produced that
  /// Exchange::produced lacks.
  Eigen::MatrixXd end_stage(MeshFields& fields) const;

  /// By unknown: one species' amount in all phases.
  [[nodiscard]] Eigen::VectorXd amounts(std::size_t species, const MeshFields& fields) const;
  /// By unknown: the amount on the solid, for a unit volume of all the water.
  [[nodiscard]] Eigen::VectorXd sorbed(std::size_t species, const MeshFields& fields) const;

 private:
  /// Arrays are by unknown.
  struct OfSpecies {
    NodalIsotherm isotherm;      // of sorption at equilibrium; its capacities may be 0
    Eigen::ArrayXd retardation;  // R, if that is linear, and otherwise 1
    Eigen::ArrayXd decay;        // λ
    std::optional<FirstOrderExchange> immobile;
    std::optional<FirstOrderExchange> kinetic;
    /// At the nodes, for immobile water and for species that do not move.
    std::optional<SampledField> source;

    Eigen::ArrayXd fitting;   // F
    Eigen::ArrayXd joined;    // 1 + Σ r γ
    Eigen::VectorXd factors;  // R F (1 + Σ r γ)
  };

  void share_joined_water(double substep);
  /// `capacities` is [unknown][species]: the volume that holds each total, over the volume of the
  /// water that reacts.
  void react_in(const Eigen::ArrayXXd& capacities, double from, double span,
                Eigen::MatrixXd& totals, const Eigen::MatrixXd& supply) const;
  [[nodiscard]] Eigen::ArrayXXd retardations() const;
  [[nodiscard]] Eigen::ArrayXd immobile_exchange(std::size_t species, const Stage& stage,
                                                 const MeshFields& fields) const;
  void react_immobile(const Stage& stage, const Eigen::MatrixXd& supply, Eigen::MatrixXd& totals,
                      Exchange& exchange) const;

  const TransportProblem& problem_;
  const Space& space_;
  std::vector<OfSpecies> species_;  // empty if the mobile water holds all
  Eigen::ArrayXd immobile_ratios_;
  double substep_ = 0;
  Eigen::MatrixXd before_;  // the totals at the stage's start
};

}  // namespace poreweave::fem
