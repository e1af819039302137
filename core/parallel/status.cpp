#include "core/parallel/status.hpp"

#include "core/parallel/parallel.hpp"

namespace poreweave {

// No exception may leave a part of a loop.
void allow_interruption() {
  if (interruption_check && !is_in_loop()) interruption_check();
}

}  // namespace poreweave
