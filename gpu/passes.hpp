// Runs a pass on the device, a thread for each index. The .cu files list them.
#pragma once

#include "core/expression/program.hpp"
#include "gpu/runtime.hpp"

namespace poreweave::gpu {

template <class Pass>
void for_each(const Stream& stream, std::size_t count, const Pass& pass);

template <class Real>
struct EvaluatePass {
  ProgramView program;
  Real* out;

  PW_CELL void operator()(std::size_t k) const { evaluate<1>(program, k, 1, out + k); }
};

/// Updates some arrays in place at once, to measure bandwidth.
template <int Arrays>
struct TouchPass {
  double* values;
  std::size_t stride;

  PW_CELL void operator()(std::size_t k) const {
    double held[Arrays];
    unroll<Arrays>([&](auto array) { held[array] = values[array * stride + k]; });
    unroll<Arrays>([&](auto array) { values[array * stride + k] = held[array] + 1; });
  }
};

}  // namespace poreweave::gpu
