#include "io/image/sample_type.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <fmt/format.h>

namespace poreweave {
namespace {

static_assert(std::endian::native == std::endian::little);

struct Samples {
  const unsigned char* bytes;
  std::size_t first;
  std::size_t stride;
  bool big_endian;
  std::span<double> values;
};

template <class Stored>
void decode_as(const Samples& samples) {
  const unsigned char* next = samples.bytes + samples.first * sizeof(Stored);
  for (double& value : samples.values) {
    std::array<unsigned char, sizeof(Stored)> raw{};
    std::memcpy(raw.data(), next, raw.size());
    if (samples.big_endian) std::ranges::reverse(raw);
    value = static_cast<double>(std::bit_cast<Stored>(raw));
    if (&value != &samples.values.back()) next += samples.stride * sizeof(Stored);
  }
}

template <class Unsigned>
void decode_integers(bool is_signed, const Samples& samples) {
  is_signed ? decode_as<std::make_signed_t<Unsigned>>(samples) : decode_as<Unsigned>(samples);
}

/// IEEE 754's binary16: a sign, 5 bits of exponent and 10 of fraction.
double half_precision(unsigned bits) {
  const auto exponent = static_cast<int>(bits >> 10U & 31U);
  const unsigned fraction = bits & 1023U;
  const double size = exponent == 0   ? std::ldexp(fraction, -24)
                      : exponent < 31 ? std::ldexp(1024 + fraction, exponent - 25)
                      : fraction == 0 ? HUGE_VAL
                                      : NAN;
  return bits >> 15U != 0 ? -size : size;
}

void decode_packed(int bits, const Samples& samples) {
  for (std::size_t k = 0; k < samples.values.size(); ++k) {
    const std::size_t start = (samples.first + k * samples.stride) * bits;
    unsigned value = 0;
    for (std::size_t bit = start; bit < start + bits; ++bit)
      value = value << 1U | (samples.bytes[bit / 8] >> (7 - bit % 8) & 1U);
    samples.values[k] = value;
  }
}

}  // namespace

std::optional<SampleType> SampleType::named(const std::string& name) {
  if (name == "bool") return SampleType{};
  for (const Kind kind : {Kind::unsigned_integer, Kind::signed_integer, Kind::floating}) {
    for (const int bits : {8, 16, 32, 64}) {
      if (const SampleType type{kind, bits}; type.can_be_read() && type.name() == name) return type;
    }
  }
  return std::nullopt;
}

std::string SampleType::name() const {
  return fmt::format("{}{}", std::array{"uint", "int", "float"}[static_cast<int>(kind)], bits);
}

bool SampleType::can_be_read() const {
  if (bits == 16 || bits == 32 || bits == 64) return true;
  return bits == 8 ? kind != Kind::floating
                   : bits > 0 && bits < 16 && kind == Kind::unsigned_integer;
}

void SampleType::decode(const unsigned char* bytes, std::size_t first, std::size_t stride,
                        std::span<double> values) const {
  const Samples samples{bytes, first, stride, big_endian, values};
  const bool is_signed = kind == Kind::signed_integer;
  const bool is_float = kind == Kind::floating;
  switch (bits) {
    case 8: return decode_integers<std::uint8_t>(is_signed, samples);
    case 16: decode_integers<std::uint16_t>(is_signed, samples); break;
    case 32:
      return is_float ? decode_as<float>(samples)
                      : decode_integers<std::uint32_t>(is_signed, samples);
    case 64:
      return is_float ? decode_as<double>(samples)
                      : decode_integers<std::uint64_t>(is_signed, samples);
    default: return decode_packed(bits, samples);
  }
  if (!is_float) return;
  for (double& value : values) value = half_precision(static_cast<unsigned>(value));
}

}  // namespace poreweave
