// The threads of OpenMP and OpenBLAS, which a program that calls the library may use too.
#pragma once

namespace poreweave {

/// False for another BLAS, and for an OpenBLAS that shares OpenMP's threads.
bool blas_has_own_threads();
void set_blas_threads(int threads);

/// Puts both counts back at its end.
class ThreadScope {
 public:
  /// With 0 `threads`, OpenMP keeps its count.
  explicit ThreadScope(int threads);
  ThreadScope(const ThreadScope&) = delete;
  ThreadScope& operator=(const ThreadScope&) = delete;
  ~ThreadScope();

 private:
  int openmp_threads_;
};

}  // namespace poreweave
