#include "core/machine/threads.hpp"

#include <cmath>
#include <cstdlib>
#include <dlfcn.h>
#include <fstream>
#include <mutex>
#include <omp.h>

namespace poreweave {
namespace {

template <class Function>
Function* blas_function(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_DEFAULT, name));
}

// OpenBLAS has one count for the process, so the last scope to end puts it back.
std::mutex scopes_mutex;
int open_scopes = 0;
int blas_threads_before = 1;

/// The CPU quota of one control group in cores, from cgroup version 2 or 1. Infinite without a
/// quota.
double cores_of_group(const std::filesystem::path& folder) {
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(folder / "cpu.max") >> quota >> period)) {
    std::ifstream(folder / "cpu" / "cpu.cfs_quota_us") >> quota;
    std::ifstream(folder / "cpu" / "cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? quota / period : HUGE_VAL;
}

std::filesystem::path own_group() {
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    if (line.starts_with("0::")) return line.substr(3);
  }
  return {};
}

}  // namespace

int quota_cores(const std::filesystem::path& root, const std::filesystem::path& group) {
  std::filesystem::path folder = root;
  double cores = cores_of_group(folder);
  for (const std::filesystem::path& name : group.relative_path())
    cores = std::min(cores, cores_of_group(folder /= name));
  constexpr double most_cores = 1e6;  // a larger quota limits nothing, and may not fit an int
  return cores < most_cores ? static_cast<int>(std::ceil(cores)) : 0;
}

void keep_to_quota() {
  static const int cores = quota_cores("/sys/fs/cgroup", own_group());
  if (cores > 0 && std::getenv("OMP_NUM_THREADS") == nullptr)
    omp_set_num_threads(std::min(cores, omp_get_max_threads()));
}

bool blas_has_own_threads() {
  static const auto kind = blas_function<int()>("openblas_get_parallel");
  return kind != nullptr && kind() == 1;
}

void set_blas_threads(int threads) {
  static const auto set = blas_function<void(int)>("openblas_set_num_threads");
  if (blas_has_own_threads()) set(threads);
}

ThreadScope::ThreadScope(int threads) : openmp_threads_(omp_get_max_threads()) {
  threads > 0 ? omp_set_num_threads(threads) : keep_to_quota();
  static const auto get = blas_function<int()>("openblas_get_num_threads");
  const std::scoped_lock held(scopes_mutex);
  if (open_scopes++ > 0 || !blas_has_own_threads()) return;
  blas_threads_before = get();
  set_blas_threads(1);
}

ThreadScope::~ThreadScope() {
  omp_set_num_threads(openmp_threads_);
  const std::scoped_lock held(scopes_mutex);
  if (--open_scopes == 0) set_blas_threads(blas_threads_before);
}

}  // namespace poreweave
