// In a build without PhreeqcRM.
#include "core/error.hpp"
#include "numerics/phreeqc/phreeqc.hpp"

namespace poreweave {

std::unique_ptr<Phreeqc> open_phreeqc(const PhreeqcSettings& settings, std::size_t /*cells*/) {
  throw InputError(settings.origin,
                   "this build has no PhreeqcRM; `./dev run CASE.toml` fetches and builds it, or "
                   "see docs/building.md");
}

std::string phreeqc_databases() { return {}; }

}  // namespace poreweave
