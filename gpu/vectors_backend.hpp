// What the iterative solvers ask of a processor, done on one stream of one GPU.
#pragma once

#include "gpu/algorithms.hpp"
#include "gpu/allocator.hpp"
#include "gpu/passes.hpp"
#include "numerics/backend/concepts.hpp"

namespace poreweave::gpu {

class VectorsBackend {
 public:
  template <class T>
  using Array = gpu::Array<T>;
  template <class T>
  using Buffer = gpu::Buffer<T>;

  static constexpr bool is_host = false;

  /// No reduction has more than `most_terms`.
  VectorsBackend(std::shared_ptr<Pool> pool, const Demand& demand, std::size_t most_terms)
      : lease_(std::move(pool), demand),
        allocator_(lease_),
        scratch_(unset_array<Totals>(reduction_scratch(most_terms))),
        sum_(buffer<Totals>(1)) {}

  /// For what is written before it is read. A sanitizer can then see if it is not.
  template <class T>
  Array<T> unset_array(std::size_t size) {
    return {allocator_.device(size * sizeof(T)), size};
  }
  template <class T>
  Array<T> array(std::size_t size) {
    Array<T> result = unset_array<T>(size);
    if (!allocator_.exhausted()) stream().zero(result.data(), result.bytes());
    return result;
  }
  template <class T>
  Array<T> array_of(const std::vector<T>& values) {
    Array<T> result = unset_array<T>(values.size());
    write(std::span(values), result.data());
    return result;
  }
  template <class T>
  Buffer<T> buffer(std::size_t size) {
    Array<T> device = array<T>(size);
    return {std::move(device), allocator_.pinned(size * sizeof(T))};
  }
  /// After the allocations that build an engine.
  void require_memory() { allocator_.require_memory(); }

  template <class T>
  void write(std::span<const T> values, T* to) {
    if (allocator_.exhausted() || values.empty()) return;
    stream().copy(to, values.data(), values.size_bytes(), cudaMemcpyHostToDevice);
    stream().wait();
  }
  template <class T>
  void read(const T* from, std::span<T> values) {
    lease_.workspace()->read(from, std::as_writable_bytes(values));
  }
  void zero(double* values, std::size_t count) const {
    stream().zero(values, count * sizeof(double));
  }

  template <class Pass>
  void for_each(std::size_t count, const Pass& pass, std::size_t /*threaded_from*/ = 0) {
    gpu::for_each(stream(), count, pass);
  }
  template <class Term>
  void reduce(std::size_t count, const Term& term, Totals* out) {
    gpu::reduce(stream(), count, term, scratch_.data(), out);
  }

  // These two wait for the stream, and give their result on the host.
  template <class Term>
  double sum(std::size_t count, const Term& term) {
    if (count == 0) return 0;
    reduce(count, SumOf<Term>{term}, sum_.device());
    sum_.fetch(stream());
    stream().wait();
    return sum_.host()->mass;
  }
  double dot(std::size_t count, const double* a, const double* b) {
    return sum(count, DotTerm{a, b});
  }

  [[nodiscard]] const Stream& stream() const { return lease_.workspace()->stream; }
  [[nodiscard]] const Lease& lease() const { return lease_; }
  [[nodiscard]] Allocator& allocator() { return allocator_; }

 private:
  Lease lease_;
  Allocator allocator_;
  Array<Totals> scratch_;
  Buffer<Totals> sum_;
};

}  // namespace poreweave::gpu
