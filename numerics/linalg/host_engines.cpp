// The linear solvers on the host.
#include "numerics/backend/host_backend.hpp"
#include "numerics/linalg/block_multigrid.hpp"
#include "numerics/linalg/multigrid_krylov.hpp"

namespace poreweave {

LaplaceEngineFactory host_laplace_engines() {
  return [](GraphLaplacian matrix, std::optional<GraphLaplacian> system) {
    return std::make_unique<MultigridKrylov<HostBackend>>(std::move(matrix), std::move(system));
  };
}

BlockEngineFactory host_block_engines() {
  return [](const BlockHierarchy& hierarchy) {
    return std::make_unique<BlockMultigrid<HostBackend>>(hierarchy);
  };
}

}  // namespace poreweave
