#include "cpu/stokes.hpp"

#include "core/machine/host_array.hpp"
#include "numerics/backend/host_backend.hpp"
#include "numerics/stokes/solver.hpp"

namespace poreweave::cpu {
namespace {

/// With its arrays on huge pages.
struct VectorsBackend : HostBackend {
  template <class T>
  using Array = HostArray<T>;

  template <class T>
  static Array<T> array(std::size_t size) {
    return Array<T>(size);
  }
  template <class T>
  static Array<T> array_of(std::vector<T> values) {
    Array<T> result(values.size());
    std::ranges::copy(values, result.data());
    return result;
  }
};

}  // namespace

StokesEngineFactory stokes_engines() {
  return [](StokesMatrix matrix) {
    return std::make_unique<StokesSolver<VectorsBackend>>(std::move(matrix));
  };
}

}  // namespace poreweave::cpu
