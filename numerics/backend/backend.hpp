// What the numerics ask of a processor. Kernels are written once, as passes: functions of an index
// that hold plain pointers into a back end's arrays.
#pragma once

#include <concepts>
#include <cstddef>
#include <span>
#include <vector>

namespace poreweave {

/// Zeroed arrays in the processor's memory, and passes over them. `for_each` may call a pass for
/// its indices in any order, or all at once; its last argument is the count from which threads pay.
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
