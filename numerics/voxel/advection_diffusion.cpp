#include "numerics/voxel/advection_diffusion.hpp"

#include <fmt/format.h>
#include <optional>

#include "core/assert.hpp"
#include "core/error.hpp"
#include "numerics/backend/host_backend.hpp"
#include "numerics/voxel/pore_graph.hpp"

namespace poreweave {

// Both sides of a face take the flux as its upstream side has it, and so agree to the bit.
double AdvectionDiffusion::weight(double outflow, bool central) {
  constexpr double least_weight = 0.05;  // aggregation needs weights above zero
  const double speed = std::abs(outflow);
  const FaceFlux downstream =
      central ? FaceFlux::central(speed, 1) : FaceFlux::upwinded(speed, 1, 0.5, least_weight);
  return outflow >= 0 ? downstream.other : downstream.own;
}

GraphLaplacian AdvectionDiffusion::matrix(std::span<const double> s, bool central) const {
  std::vector<double> diagonal(s.begin(), s.end());
  topology_.for_each_node([&](int node, const Index3& site) {
    diagonal[node] += std::max(0.0, scale_ * flow_.inflow(topology_, node, site));
  });
  GraphLaplacian result = pore_laplacian(
      topology_, std::move(diagonal), [&](const Index3& /*site*/, const PoreFace& face) {
        return weight(scale_ * flow_.flows(face.node, face.direction), central);
      });
  result.symmetric = false;
  return result;
}

// The upwinded matrix preconditions the central one, which takes more and longer cycles.
void AdvectionDiffusion::solve(std::span<const double> s, std::span<const double> source,
                               std::vector<double>& c, double slack) const {
  PW_ASSERT(source.size() == topology_.nodes() && s.size() == source.size());
  // Residuals, relative to the source. The upwinded scheme has the larger error of its own.
  constexpr double central_tolerance = 1e-6;
  constexpr double upwinded_tolerance = 1e-5;
  // A small image goes further if it can, so that its result does not depend on the rows' order.
  const double further = ranks::sum(topology_.nodes()) < 5'000 ? 1e-2 : 1;
  constexpr int max_iterations = 2000;
  const int restart = central_ ? 24 : 6;
  const auto engine =
      make_engine_(matrix(s, false), central_ ? std::optional(matrix(s, true)) : std::nullopt);
  const double tolerance =
      slack * (central_ ? central_tolerance : upwinded_tolerance) *
      std::sqrt(ranks::sum(HostBackend::dot(topology_.nodes(), source.data(), source.data())));
  c.resize(topology_.halo().size());
  const KrylovResult result =
      engine->solve(source, c, {further * tolerance, max_iterations, restart});
  if (!(result.residual <= tolerance)) {
    throw RunError(fmt::format(
        "the transport that gives the dispersion did not converge: after {} iterations its "
        "residual is {:.2g} times too large; take a lower Peclet number, or finer voxels",
        result.iterations, result.residual / tolerance));
  }
  topology_.halo().fill(c);
}

}  // namespace poreweave
