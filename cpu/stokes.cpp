#include "cpu/stokes.hpp"

#include "numerics/backend/host_backend.hpp"
#include "numerics/stokes/solver.hpp"

namespace poreweave::cpu {
StokesEngineFactory stokes_engines() {
  return [](StokesMatrix matrix) {
    return std::make_unique<StokesSolver<HostBackend>>(std::move(matrix));
  };
}

}  // namespace poreweave::cpu
