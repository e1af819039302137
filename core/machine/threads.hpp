// The threads of OpenMP and OpenBLAS, which a program that calls the library may use too.
#pragma once

#include <filesystem>

namespace poreweave {

/// The cores that a control group's quota is worth, rounded up, or 0 if it sets none. `root` is
/// where the groups are mounted, and `group` the process's own, as /proc/self/cgroup names it.
int quota_cores(const std::filesystem::path& root, const std::filesystem::path& group);

/// Lowers OpenMP's count to this process's quota, unless OMP_NUM_THREADS sets it. OpenMP heeds only
/// the affinity mask, so in a container it would count all the host's cores.
void keep_to_quota();

/// False for another BLAS, and for an OpenBLAS that shares OpenMP's threads.
bool blas_has_own_threads();
void set_blas_threads(int threads);

/// Sets OpenMP's thread count, and OpenBLAS's to 1, and restores both when it is destroyed.
class ThreadScope {
 public:
  /// With 0 `threads`, OpenMP keeps its count, within the quota.
  explicit ThreadScope(int threads);
  ThreadScope(const ThreadScope&) = delete;
  ThreadScope& operator=(const ThreadScope&) = delete;
  ~ThreadScope();

 private:
  int openmp_threads_;
};

}  // namespace poreweave
