#include "gpu/run_pass.cuh"
#include "numerics/backend/ghost_exchange.hpp"
#include "numerics/linalg/laplace_multigrid.hpp"
#include "numerics/linalg/minres.hpp"
#include "numerics/linalg/quad_selection.hpp"
#include "numerics/stokes/passes.hpp"

namespace poreweave::gpu {

#define PW_MULTIGRID_PASSES(Matrix) \
  PW_PASS(CorrectPass<Matrix>)      \
  PW_PASS(GalerkinPass<Matrix>)     \
  PW_PASS(JacobiPass<Matrix>)       \
  PW_PASS(ResidualPass<Matrix>)

PW_MULTIGRID_PASSES(DiagonalBlocks)
PW_MULTIGRID_PASSES(CoarseQuads)
PW_PASS(CombinePass)
PW_PASS(DarcyPass)
PW_PASS(InvertDiagonalPass)
PW_PASS(MinresPass)
PW_PASS(MobilityPass)
PW_PASS(PackPass<Quad<double>>)
PW_PASS(PackPass<Quadf>)
PW_PASS(ReadLanesPass<double>)
PW_PASS(ReadLanesPass<float>)
PW_PASS(RestrictPass<Quadf>)
PW_PASS(ScalePass)
PW_PASS(SideResidualPass)
PW_PASS(StencilResidualPass)
PW_PASS(StepPass)
PW_PASS(UnitForcePass)
PW_PASS(WriteLanesPass)

}  // namespace poreweave::gpu
