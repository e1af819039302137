// What the numerics ask of a processor. Kernels are written once, as passes: functions of an index
// that hold plain pointers into a back end's arrays.
#pragma once

#include <concepts>
#include <cstddef>
#include <span>
#include <vector>

namespace poreweave {

/// Arrays in the processor's memory, and passes over them. Counts are of elements, not of bytes.
///
///   array<T>(count)           an Array<T> of zeros, which has `data()` and `size()`
///   array_of(vector)          an Array with a copy of the host's vector
///   write(values, memory)     copies from the host; `values` may be freed when it returns
///   read(memory, values)      copies to the host, once all earlier work is done
///   zero(memory, count)       sets that many doubles to 0
///   for_each(count, pass, n)  calls pass(0) .. pass(count - 1) in any order, or all at once.
///                             The host uses its threads from a count of n on
///
/// A device may return before the work is done, but does it in the order of the calls. Only passes
/// may follow a pointer into an Array.
template <class B>
concept ArrayBackend = requires(B& backend, std::size_t count, double* memory,
                                std::vector<double> host, void (&pass)(std::size_t)) {
  { backend.template array<double>(count) } -> std::same_as<typename B::template Array<double>>;
  { backend.array_of(host).data() } -> std::same_as<double*>;
  backend.write(std::span<const double>(host), memory);
  backend.read(memory, std::span(host));
  backend.zero(memory, count);
  backend.for_each(count, &pass, count);
};

}  // namespace poreweave
