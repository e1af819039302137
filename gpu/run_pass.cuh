// Defines for_each. PW_PASS makes it for one pass.
#pragma once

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

}  // namespace poreweave::gpu
