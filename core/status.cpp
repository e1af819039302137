#include "core/status.hpp"

#include <omp.h>

namespace poreweave {

// No exception may leave a parallel region.
void allow_interruption() {
  if (interruption_check && omp_get_level() == 0) interruption_check();
}

}  // namespace poreweave
