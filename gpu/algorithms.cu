#include <thrust/execution_policy.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/tabulate.h>
#include <thrust/transform_reduce.h>

#include "gpu/algorithms.hpp"
#include "numerics/backend/concepts.hpp"
#include "numerics/lbm/flow/passes.hpp"
#include "numerics/stokes/passes.hpp"

namespace poreweave::gpu {
namespace {

constexpr std::size_t fan_in = 32;
constexpr std::size_t widest = 1U << 18U;  // threads enough to fill any device

/// The threads for a sum of `count` terms, if each is to take `rows` of them, or more once the
/// device is full.
std::size_t width_for(std::size_t count, std::size_t rows) {
  return std::clamp<std::size_t>((count + rows - 1) / rows, 1, widest);
}

struct Stored {
  const Totals* values;
  PW_CELL Totals operator()(std::size_t k) const { return values[k]; }
};

/// A term of a few loads. Any other costs as much as a node's substep, and is worth a thread.
template <class Term>
constexpr bool is_light = std::is_same_v<Term, Stored> || std::is_same_v<Term, WeightedTotals> ||
                          std::is_same_v<Term, SumOf<DotTerm>>;

struct Combine {
  PW_CELL Totals operator()(const Totals& a, const Totals& b) const { return a + b; }
};

/// The sum of every `width`th term, so that neighbouring threads read neighbouring terms.
template <class Term>
struct ColumnSum {
  Term term;
  std::size_t count;
  std::size_t width;

  PW_CELL Totals operator()(std::size_t column) const {
    const thrust::counting_iterator<std::size_t> first(0);
    const auto rows = static_cast<std::ptrdiff_t>((count + width - 1 - column) / width);
    return thrust::transform_reduce(thrust::seq, first, first + rows, Row{*this, column}, Totals{},
                                    Combine{});
  }

  struct Row {
    const ColumnSum& of;
    std::size_t column;
    PW_CELL Totals operator()(std::size_t row) const { return of.term(row * of.width + column); }
  };
};

}  // namespace

std::size_t reduction_scratch(std::size_t count) {
  std::size_t sum = 0;
  for (std::size_t width = width_for(count, 1); width > 1; width = width_for(width, fan_in))
    sum += width;
  return sum;
}

// Thrust's own parallel reduce returns to the host, so it would wait.
template <class Term>
void reduce(const Stream& stream, std::size_t count, const Term& term, Totals* scratch,
            Totals* out) {
  const std::size_t width = width_for(count, is_light<Term> ? fan_in : 1);
  Totals* sums = width == 1 ? out : scratch;
  stream.enqueue([&](cudaStream_t on) {
    try {
      thrust::tabulate(thrust::cuda::par_nosync.on(on), sums, sums + width,
                       ColumnSum<Term>{term, count, width});
    } catch (const std::exception& error) {
      throw DeviceError(std::string("CUDA failed in Thrust: ") + error.what());
    }
  });
  if (width > 1) reduce(stream, width, Stored{sums}, scratch + width, out);
}

template void reduce(const Stream&, std::size_t, const WeightedTotals&, Totals*, Totals*);
template void reduce(const Stream&, std::size_t, const NodeTotals<float, 1>&, Totals*, Totals*);
template void reduce(const Stream&, std::size_t, const NodeTotals<double, 1>&, Totals*, Totals*);

template void reduce(const Stream&, std::size_t, const SpeedChange&, Totals*, Totals*);
template void reduce(const Stream&, std::size_t, const SumOf<StencilProduct>&, Totals*, Totals*);
template void reduce(const Stream&, std::size_t, const SumOf<SideProduct>&, Totals*, Totals*);
template void reduce(const Stream&, std::size_t, const SumOf<LastSweep>&, Totals*, Totals*);
template void reduce(const Stream&, std::size_t, const SumOf<Dissipation>&, Totals*, Totals*);
template void reduce(const Stream&, std::size_t, const SumOf<Work>&, Totals*, Totals*);
template void reduce(const Stream&, std::size_t, const SumOf<DotTerm>&, Totals*, Totals*);

}  // namespace poreweave::gpu
