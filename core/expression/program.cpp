#include "core/expression/program.hpp"

#include <algorithm>

#include "core/parallel/parallel.hpp"

namespace poreweave {
namespace {

constexpr std::size_t block = 128;  // points; the stack then stays in the first-level cache

template <class Real>
void evaluate_in_blocks(const ProgramView& program, Real* out) {
  parallel_for((program.points + block - 1) / block, 16, [&](std::size_t index) {
    const std::size_t first = index * block;
    const int count = static_cast<int>(std::min(block, program.points - first));
    evaluate<block>(program, first, count, out + first);
  });
}

}  // namespace

void evaluate_all(const ProgramView& program, double* out) { evaluate_in_blocks(program, out); }
void evaluate_all(const ProgramView& program, float* out) { evaluate_in_blocks(program, out); }

}  // namespace poreweave
