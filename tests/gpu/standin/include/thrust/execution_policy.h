// The part of Thrust that poreweave uses, on the stand-in's streams.
#pragma once

#include <algorithm>
#include <cuda_runtime.h>
#include <memory>
#include <stdexcept>
#include <typeinfo>

namespace thrust {

struct Sequential {};
inline constexpr Sequential seq;

struct Parallel {
  bool waits;
  cudaStream_t stream = nullptr;

  [[nodiscard]] Parallel on(cudaStream_t chosen) const { return {waits, chosen}; }

  template <class Arguments, class Kernel>
  void run(std::size_t count, const Arguments& arguments, const Kernel& kernel,
           bool has_result) const {
    static const std::string symbol = typeid(Arguments).name();
    (void)standin::launch_with(stream, symbol, count, count, arguments, kernel);
    // As Thrust does. It cannot tell its own error from one that an earlier call left.
    cudaError_t status = cudaGetLastError();
    if (status == cudaSuccess && (waits || has_result)) status = cudaStreamSynchronize(stream);
    if (status != cudaSuccess) throw std::runtime_error(cudaGetErrorName(status));
  }
};

namespace cuda {
inline constexpr Parallel par{true};
inline constexpr Parallel par_nosync{false};
}  // namespace cuda

template <class T>
struct counting_iterator {  // NOLINT(readability-identifier-naming)
  explicit counting_iterator(T first) : value(first) {}
  counting_iterator operator+(std::ptrdiff_t count) const {
    return counting_iterator(value + count);
  }
  T value;
};

template <class T, class Term, class Sum, class Combine>
Sum transform_reduce(Sequential /*policy*/, counting_iterator<T> first, counting_iterator<T> last,
                     const Term& term, Sum sum, const Combine& combine) {
  for (T k = first.value; k < last.value; ++k) sum = combine(sum, term(k));
  return sum;
}

template <class T, class Function>
void tabulate(const Parallel& policy, T* first, T* last, const Function& function) {
  policy.run(
      last - first, function,
      [=](const Function& held) {
        for (std::ptrdiff_t k = 0; k < last - first; ++k) first[k] = held(k);
      },
      false);
}

template <class T, class Predicate>
T* copy_if(const Parallel& policy, T* first, T* last, T* to, const Predicate& predicate) {
  const auto end = std::make_shared<T*>(to);  // after an error, the work outlives this call
  policy.run(
      last - first, predicate,
      [=](const Predicate& held) { *end = std::copy_if(first, last, to, held); }, true);
  return *end;
}

}  // namespace thrust
