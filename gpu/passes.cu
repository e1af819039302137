#include "core/lattice/boundary.hpp"
#include "core/lattice/passes.hpp"
#include "gpu/launch.cuh"
#include "gpu/passes.hpp"

namespace poreweave::gpu {

template <class Pass>
__global__ void run_pass(std::size_t count, Pass pass) {
  const std::size_t index = thread_index();
  if (index < count) pass(index);
}

template <class Pass>
void for_each(const Stream& stream, std::size_t count, const Pass& pass) {
  launch(stream, run_pass<Pass>, count, pass);
}

#define PW_PASS(...) template void for_each(const Stream&, std::size_t, const __VA_ARGS__&);
#define PW_LATTICE_PASSES(Real) \
  PW_PASS(AccumulatePass<Real>) \
  PW_PASS(BoundaryPass<Real>)   \
  PW_PASS(EvaluatePass<Real>)   \
  PW_PASS(GatherPass<Real>)     \
  PW_PASS(TallyPass<Real>)      \
  PW_PASS(TopUpPass<Real>)

PW_LATTICE_PASSES(float)
PW_LATTICE_PASSES(double)
PW_PASS(TouchPass<1>)
PW_PASS(TouchPass<2>)
PW_PASS(TouchPass<4>)
PW_PASS(TouchPass<8>)

}  // namespace poreweave::gpu
