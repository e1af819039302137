#include "gpu/run_pass.cuh"
#include "numerics/lbm/transport/reactions.hpp"

namespace poreweave::gpu {

PW_PASS(ReactPass<float>)
PW_PASS(ReactPass<double>)
PW_PASS(WallPass<float>)
PW_PASS(WallPass<double>)

}  // namespace poreweave::gpu
