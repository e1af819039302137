// How a file stores one number. Every format describes its samples so.
#pragma once

#include <optional>
#include <span>
#include <string>

namespace poreweave {

struct SampleType {
  enum class Kind : std::uint8_t { unsigned_integer, signed_integer, floating };

  Kind kind = Kind::unsigned_integer;
  /// Samples that fill no whole bytes are packed, with the first sample in the highest bits.
  int bits = 8;
  bool big_endian = false;

  /// From NumPy's names, as "int16", "float32" and "bool".
  static std::optional<SampleType> named(const std::string& name);
  [[nodiscard]] std::string name() const;

  [[nodiscard]] bool can_be_read() const;
  [[nodiscard]] std::size_t bytes_of(std::size_t samples) const { return (samples * bits + 7) / 8; }
  /// Fills `values` from the sample number `first`, and every `stride`-th one after it.
  void decode(const unsigned char* bytes, std::size_t first, std::size_t stride,
              std::span<double> values) const;
};

}  // namespace poreweave
