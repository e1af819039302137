// Sums and extremes, by Thrust. Its headers are slow to compile, so only algorithms.cu has them.
#pragma once

#include "gpu/runtime.hpp"
#include "numerics/lbm/passes.hpp"

namespace poreweave::gpu {

template <class Term>
struct SumOf {
  Term term;

  PW_CELL Totals operator()(std::size_t k) const { return {term(k)}; }
};

/// The scratch space, in Totals, for reducing up to `count` terms.
std::size_t reduction_scratch(std::size_t count);

/// Enqueues the sum of `term` over 0 .. count. It neither waits nor allocates, so it can be part
/// of a graph, and it adds in the same order every time.
template <class Term>
void reduce(const Stream& stream, std::size_t count, const Term& term, Totals* scratch,
            Totals* out);

}  // namespace poreweave::gpu
