#include "gpu/run_pass.cuh"
#include "numerics/lbm/transport/reactions.hpp"

namespace poreweave::gpu {

PW_PASS(ReactPass<float, 1>)
PW_PASS(ReactPass<double, 1>)
PW_PASS(WallPass<float, 1>)
PW_PASS(WallPass<double, 1>)

}  // namespace poreweave::gpu
