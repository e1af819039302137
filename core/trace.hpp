// Named spans of time for a profiler. They cost next to nothing unless one is attached.
#pragma once

#include <string>

namespace poreweave {

/// An NVTX range, from construction to destruction. Does nothing in a build without CUDA.
class TraceRange {
 public:
  explicit TraceRange(const std::string& name);
  TraceRange(const TraceRange&) = delete;
  TraceRange& operator=(const TraceRange&) = delete;
  ~TraceRange();
};

}  // namespace poreweave
