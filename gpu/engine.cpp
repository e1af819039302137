#include "gpu/lattice_backend.hpp"
#include "numerics/lbm/flow/stepper.hpp"
#include "numerics/lbm/transport/stepper.hpp"
#include "numerics/linalg/block_multigrid.hpp"
#include "numerics/linalg/multigrid_krylov.hpp"
#include "numerics/stokes/solver.hpp"

namespace poreweave::gpu {
namespace {

using Kind = Demand::Kind;

constexpr std::size_t any_number = SIZE_MAX / 2;  // of terms in a sum

// The bytes need only tell one GPU from another: the allocator counts them exactly.
Demand demand_of(const LatticePlan& plan) {
  const std::size_t directions = plan.topology.stencil().size;
  const std::size_t values =
      plan.topology.nodes() * plan.coefficients.species.size() * (directions + 2);
  const std::size_t value_bytes = plan.settings.precision == Precision::single_precision ? 4 : 8;
  return {Kind::transport,
          values * value_bytes * (plan.restores ? 2 : 1) +
              plan.topology.nodes() * (6 * directions + 80),
          values * plan.coefficients.substeps};
}

}  // namespace

Engines engines(const std::vector<Device>& devices, bool rebuilds_often) {
  const auto pool = std::make_shared<Pool>(devices, rebuilds_often);
  Engines all;
  all.transport = [pool](const LatticePlan& plan) {
    const std::size_t terms = std::max(
        {plan.topology.nodes(), plan.boundary_faces.outer_areas.size(), plan.walls.size()});
    return make_stepper<Backend>(plan, pool, demand_of(plan),
                                 plan.mechanism.moves_walls() ? any_number : terms);
  };
  all.flow = [pool](const FlowPlan& plan) {
    const std::size_t nodes = plan.topology.nodes();
    return std::make_unique<FlowStepper<Backend>>(
        plan, pool, Demand{Kind::flow, 15 * nodes * plan.topology.stencil().size}, nodes);
  };
  all.stokes = [pool](StokesMatrix matrix) {
    const std::size_t terms = std::max(matrix.halo.own, matrix.unknowns.size());
    return std::make_unique<StokesSolver<VectorsBackend>>(std::move(matrix), pool,
                                                          Demand{Kind::stokes, 250 * terms}, terms);
  };
  all.laplace = [pool](GraphLaplacian matrix, std::optional<GraphLaplacian> system) {
    const std::size_t rows = matrix.size();
    // With ranks, a coarse level may hold the rows of all.
    return std::make_unique<MultigridKrylov<VectorsBackend>>(
        std::move(matrix), std::move(system), pool, Demand{Kind::laplace, 250 * rows}, any_number);
  };
  all.blocks = [pool](const BlockHierarchy& hierarchy) {
    const std::size_t rows = hierarchy.levels[0].matrix.rows();
    return std::make_unique<BlockMultigrid<VectorsBackend>>(
        hierarchy, pool, Demand{Kind::blocks, 1000 * rows}, rows * max_reacting_species);
  };
  return all;
}

}  // namespace poreweave::gpu
