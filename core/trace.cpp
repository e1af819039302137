#include "core/trace.hpp"

#ifdef POREWEAVE_NVTX
#include <nvtx3/nvToolsExt.h>
#else
namespace {
void nvtxRangePushA(const char* /*name*/) {}  // NOLINT(readability-identifier-naming)
void nvtxRangePop() {}                        // NOLINT(readability-identifier-naming)
}  // namespace
#endif

namespace poreweave {

TraceRange::TraceRange(const std::string& name) { nvtxRangePushA(name.c_str()); }
TraceRange::~TraceRange() { nvtxRangePop(); }

}  // namespace poreweave
