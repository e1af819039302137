#include "core/ranks/ranks.hpp"

#include <cstdlib>
#include <string_view>

namespace poreweave::ranks {

bool launched() {
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    if (const char* size = std::getenv(name)) return std::string_view(size) != "1";
  }
  const char* tasks = std::getenv("SLURM_STEP_NUM_TASKS");  // PMIx does not say how many
  return std::getenv("PMIX_RANK") != nullptr &&
         (tasks == nullptr || std::string_view(tasks) != "1");
}

OnFailure::Action& OnFailure::current() {
  static Action action;
  return action;
}

}  // namespace poreweave::ranks
