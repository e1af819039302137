// Sets the stand-in up under a whole program, from its environment:
//
// STANDIN_EXCLUSIVE  see Machine::exclusive_folder
// STANDIN_SKIPS      kernels whose symbols hold this text do nothing
// STANDIN_KERNELS    a file that gets the symbol of each kernel that has run
#include <cstdlib>
#include <fstream>
#include <set>

#include "tests/gpu/standin/standin.hpp"

namespace {

[[gnu::constructor]] void read_environment() {
  standin::Machine& machine = standin::machine();
  if (const char* folder = std::getenv("STANDIN_EXCLUSIVE")) machine.exclusive_folder = folder;
  const char* skipped = std::getenv("STANDIN_SKIPS");
  const char* list = std::getenv("STANDIN_KERNELS");
  if (skipped == nullptr && list == nullptr) return;
  machine.runner = [=, seen = std::set<std::string>()](const standin::Launch& launch,
                                                       const std::function<void()>& run) mutable {
    if (list != nullptr && seen.insert(launch.kernel).second)
      std::ofstream(list, std::ios::app) << launch.kernel << '\n';
    if (skipped == nullptr || launch.kernel.find(skipped) == std::string::npos) run();
  };
}

}  // namespace
