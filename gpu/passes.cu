#include "gpu/run_pass.cuh"
#include "numerics/lbm/entropic_boundary.hpp"
#include "numerics/lbm/flow/passes.hpp"
#include "numerics/lbm/passes.hpp"
#include "numerics/lbm/transport/sorption.hpp"
#include "numerics/lbm/transport/suspended.hpp"

namespace poreweave::gpu {

#define PW_LATTICE_PASSES(Real) \
  PW_PASS(AccumulatePass<Real>) \
  PW_PASS(BoundaryPass<Real>)   \
  PW_PASS(EvaluatePass<Real>)   \
  PW_PASS(GatherPass<Real>)     \
  PW_PASS(HaloPass<Real>)       \
  PW_PASS(ReadNodesPass<Real>)  \
  PW_PASS(SetFieldPass<Real>)   \
  PW_PASS(SorptionPass<Real>)   \
  PW_PASS(SuspendPass<Real>)    \
  PW_PASS(TransferPass<Real>)   \
  PW_PASS(TallyPass<Real>)      \
  PW_PASS(PenaltyPass<Real>)

PW_LATTICE_PASSES(float)
PW_LATTICE_PASSES(double)
PW_PASS(FlowBoundaryPass)
PW_PASS(MomentPass)
PW_PASS(TouchPass<1>)
PW_PASS(TouchPass<2>)
PW_PASS(TouchPass<4>)
PW_PASS(TouchPass<8>)

}  // namespace poreweave::gpu
