// Water that does not flow, and trades solute with the mobile water at each unknown.
//
// Over a substep in which u is linear in time, du_im/dt = k (u - u_im) gives exactly
//
//   u_im' = (1 - γ) w + γ u',    w = u_im + (a - γ) / (1 - γ) (u - u_im),
//
// with a = 1 - exp(-k Δt) and γ = 1 - a / (k Δt). So the share γ of the immobile water joins the
// mobile water's mass matrix, and the rest, w, is a source for it. That is right at any k Δt.
#pragma once

#include "cpu/fem/semi_discrete.hpp"

namespace poreweave::fem {

/// Matrices are [unknown][species of the problem]. Amounts are for a unit of the mass matrix's
/// volume.
class ImmobileWater {
 public:
  /// Throws InputError for a value out of range.
  ImmobileWater(const Medium& medium, const Domain& domain);

  void set_substep(double substep);
  /// By unknown: the factor 1 + R γ of the mass matrix, where R is immobile over mobile volume.
  [[nodiscard]] const Eigen::VectorXd& storage() const { return storage_; }
  /// The same for all the water, 1 + R.
  [[nodiscard]] Eigen::VectorXd all_water() const { return 1 + ratios_; }

  struct Exchange {
    Eigen::MatrixXd rates;     // into the mobile water's equation
    Eigen::MatrixXd produced;  // amounts, by sources and reactions
  };
  /// Before a stage: turns `immobile` into w. Throws RunError.
  [[nodiscard]] Exchange begin_stage(const Stage& stage, const Eigen::MatrixXd& mobile,
                                     Eigen::MatrixXd& immobile) const;
  void end_stage(const Eigen::MatrixXd& mobile, Eigen::MatrixXd& immobile) const;

  /// Of one species: the amounts that the mass matrix does not count.
  [[nodiscard]] Eigen::VectorXd amounts(const Eigen::ArrayXd& mobile,
                                        const Eigen::ArrayXd& immobile) const {
    return ratios_ * (immobile - joined_ * mobile) / storage_.array();
  }

 private:
  const Problem& problem_;
  const Space& space_;
  std::vector<std::pair<Eigen::Index, SampledField>> sources_;  // and their species
  double substep_ = 0;
  // By unknown.
  Eigen::ArrayXd ratios_;     // R
  Eigen::ArrayXd rates_;      // k
  Eigen::ArrayXd exchanged_;  // a
  Eigen::ArrayXd joined_;     // γ
  Eigen::VectorXd storage_;
};

}  // namespace poreweave::fem
