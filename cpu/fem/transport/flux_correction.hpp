// Brings a stage that has left the bounds back within them, and accounts for every amount it moves.
#pragma once

#include <optional>

#include "cpu/fem/transport/mesh_fields.hpp"
#include "cpu/fem/transport/theta_method.hpp"

namespace poreweave::fem {

/// By unknown.
struct Unreacted {
  Eigen::VectorXd shares;
  Eigen::MatrixXd changes;
};

/// For the mobile ones of a limiter group, after the stage's transport and reactions. `methods` and
/// `bounds` are by species, and the group's have linear isotherms. Gives the share of the
/// reactions' change that was taken back, and that change by member of the group; nothing if the
/// stage kept to its bounds.
std::optional<Unreacted> correct_fluxes(std::span<const std::size_t> group,
                                        std::span<ThetaMethod* const> methods,
                                        std::span<const Bounds> bounds, double length,
                                        MeshFields& fields);

}  // namespace poreweave::fem
