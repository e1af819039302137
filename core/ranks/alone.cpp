// ranks.hpp for a build without MPI.
#include <algorithm>

#include "core/error.hpp"
#include "core/ranks/ranks.hpp"

namespace poreweave::ranks {

Place in_run() { return {}; }
Place on_machine() { return {}; }

void start() {
  if (launched())
    throw RunError(
        "this poreweave was built without MPI, so each rank would do the whole run; start it "
        "without the launcher, or build it again with MPI installed");
}

void stop() {}
void fail_all(int /*status*/, const std::string& /*message*/) {}
void post(std::span<const Message> /*outgoing*/, std::span<const Message> /*incoming*/) {}
void complete() {}
bool reads_devices() { return false; }
void gather_bytes(std::span<const std::byte> own, std::span<std::byte> all) {
  std::ranges::copy(own, all.begin());
}
void sum_in_place(std::span<double> /*values*/) {}

}  // namespace poreweave::ranks
