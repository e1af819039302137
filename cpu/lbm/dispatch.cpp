#include <cstdlib>
#include <fmt/format.h>
#include <string>

#include "core/error.hpp"
#include "cpu/lbm/kernels.hpp"

namespace poreweave::cpu {

namespace baseline {
extern const Kernels kernels;
}
namespace avx2 {
extern const Kernels kernels;
}
namespace avx512 {
extern const Kernels kernels;
}

std::vector<const Kernels*> available_kernels() {
  std::vector<const Kernels*> sets;
#ifdef PW_HAS_AVX512
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl")) {
    sets.push_back(&avx512::kernels);
  }
#endif
#ifdef PW_HAS_AVX2
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    sets.push_back(&avx2::kernels);
#endif
#ifdef PW_HAS_BASELINE
  sets.push_back(&baseline::kernels);
#endif
  if (sets.empty())
    throw RunError("it was built for another processor; build it with -DPOREWEAVE_NATIVE=OFF");
  return sets;
}

const Kernels& chosen_kernels() {
  const char* wanted = std::getenv("POREWEAVE_VECTORS");
  std::string names;
  for (const Kernels* set : available_kernels()) {
    if (wanted == nullptr || std::string(wanted) == set->name) return *set;
    names += (names.empty() ? "" : ", ") + std::string(set->name);
  }
  throw InputError(
      "POREWEAVE_VECTORS",
      fmt::format("is \"{}\", but this build on this processor runs: {}", wanted, names));
}

}  // namespace poreweave::cpu
