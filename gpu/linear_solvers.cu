#include "gpu/run_pass.cuh"
#include "numerics/linalg/block_multigrid.hpp"
#include "numerics/linalg/laplace_multigrid.hpp"

namespace poreweave::gpu {

PW_PASS(AxpbyPass)
PW_PASS(BlockProductPass)
PW_PASS(BlockProlongPass)
PW_PASS(BlockRestrictPass)
PW_PASS(LaplacianPass)
PW_PASS(ListedPass<BlockRelaxPass>)
PW_PASS(ListedPass<RelaxPass>)
PW_PASS(PackPass<double>)
PW_PASS(ProlongPass<double>)
PW_PASS(RestrictPass<double>)

}  // namespace poreweave::gpu
