#include "core/parallel/status.hpp"

#include "core/parallel/parallel.hpp"

namespace poreweave {

// No exception may leave a part of a loop.
void allow_interruption() {
  if (interruption_check && !is_in_loop()) interruption_check();
}

void allow_collective_interruption() {
  allow_interruption();
  if (collective_check) collective_check();
}

}  // namespace poreweave
