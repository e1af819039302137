// Brings a stage that has left the bounds back within them, and accounts for every amount it moves.
#pragma once

#include "cpu/fem/theta_method.hpp"

namespace poreweave::fem {

/// Matrices are [unknown][species of the problem].
struct MeshFields {
  Eigen::MatrixXd values;
  Eigen::MatrixXd immobile;        // empty if all water is mobile
  Eigen::MatrixXd reaction_rates;  // of the last stage; empty without reactions
  // Amounts that the mesh has been given, or charged, and has yet to take up.
  Eigen::MatrixXd remainders;  // from windows, for the next stage's loads
  /// For which the limiter found no room. As loads they would excite what it had cut, and grow.
  Eigen::MatrixXd withheld;
};

/// For one of Problem::limiter_groups, after the stage's transport and reactions. `methods` and
/// `bounds` are by species. Gives the reactions' change that was taken back, by unknown and member
/// of the group; nothing if the stage kept to its bounds.
Eigen::MatrixXd correct_fluxes(std::span<const std::size_t> group,
                               std::span<ThetaMethod* const> methods,
                               std::span<const Bounds> bounds, double length, MeshFields& fields);

}  // namespace poreweave::fem
