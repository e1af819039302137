// What a mesh holds between two stages.
#pragma once

#include <Eigen/Core>

namespace poreweave::fem {

/// Matrices are [unknown][species of the problem].
struct MeshFields {
  Eigen::MatrixXd values;
  Eigen::MatrixXd immobile;        // empty if all water is mobile
  Eigen::MatrixXd sorbed;          // s / kd; empty without kinetic sorption
  Eigen::MatrixXd reaction_rates;  // of the last stage; empty without reactions
  // Amounts that the mesh has been given, or charged, and has yet to take up.
  Eigen::MatrixXd remainders;  // from windows, for the next stage's loads
  /// Amounts for which the limiter found no room. They are kept apart from `remainders`: as loads
  /// they would excite the oscillation that the limiter had cut, and grow.
  Eigen::MatrixXd withheld;
};

}  // namespace poreweave::fem
