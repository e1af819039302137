#include "core/threads.hpp"

#include <dlfcn.h>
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

}  // namespace

bool blas_has_own_threads() {
  static const auto kind = blas_function<int()>("openblas_get_parallel");
  return kind != nullptr && kind() == 1;
}

void set_blas_threads(int threads) {
  static const auto set = blas_function<void(int)>("openblas_set_num_threads");
  if (blas_has_own_threads()) set(threads);
}

ThreadScope::ThreadScope(int threads) : openmp_threads_(omp_get_max_threads()) {
  if (threads > 0) omp_set_num_threads(threads);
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
