// Brings a stage that has left the bounds back within them, and accounts for every amount it moves.
#pragma once

#include <optional>

#include "cpu/fem/transport/mesh_fields.hpp"
#include "cpu/fem/transport/theta_method.hpp"

namespace poreweave::fem {

/// The part of a stage's reactions that the limiter has taken back.
struct Unreacted {
  Eigen::VectorXd shares;   // by unknown, from 0 to 1
  Eigen::MatrixXd changes;  // [unknown][member of the group], as concentrations
};

/// Algebraic flux correction, after a stage's transport and reactions. `group` holds the mobile
/// species of a limiter group, none with a nonlinear isotherm. `methods` and `bounds` are by
/// species of the problem, and `length` is the stage's. Returns nothing if there was nothing to
/// correct.
std::optional<Unreacted> correct_fluxes(std::span<const std::size_t> group,
                                        std::span<ThetaMethod* const> methods,
                                        std::span<const Bounds> bounds, double length,
                                        MeshFields& fields);

}  // namespace poreweave::fem
