// A field as it was at one moment, which may still be on its way from a device.
#pragma once

#include <functional>
#include <span>
#include <vector>

namespace poreweave {

/// Waits for the values. Call it once, on any thread.
using Snapshot = std::function<std::vector<double>()>;

/// Waits for a copy of raw bytes, and writes them into a span of exactly their size.
using Download = std::function<void(std::span<std::byte>)>;

inline Snapshot snapshot_of(std::vector<double> values) {
  return [held = std::move(values)]() mutable { return std::move(held); };
}

}  // namespace poreweave
