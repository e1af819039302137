// The numbers and lines of a Gmsh file, whether text or binary.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <fmt/format.h>
#include <string>

#include "core/error.hpp"

namespace poreweave {

class GmshStream {
 public:
  GmshStream(std::string_view bytes, std::string origin)
      : bytes_(bytes), origin_(std::move(origin)) {}

  /// Reads the binary 1 that tells the byte order.
  void become_binary(int size_bytes) {
    line();
    binary_ = true;
    wide_sizes_ = size_bytes == 8;
    swapped_ = read<std::int32_t>() != 1;
  }
  [[nodiscard]] bool binary() const { return binary_; }

  [[noreturn]] void fail(const std::string& cause) const {
    const auto lines = std::ranges::count(bytes_.substr(0, next_), '\n');
    throw InputError(binary_ ? fmt::format("{}, byte {}", origin_, next_)
                             : fmt::format("{}:{}", origin_, lines + 1),
                     cause);
  }

  bool at_end() {
    next_ = std::min(bytes_.find_first_not_of(blanks, next_), bytes_.size());
    return next_ == bytes_.size();
  }

  std::string_view word() {
    if (at_end()) truncated();
    return take(bytes_.find_first_of(blanks, next_));
  }

  /// The rest of the line.
  std::string_view line() {
    const std::string_view rest = take(bytes_.find_first_of("\r\n", next_));
    take(next_ + (bytes_.substr(next_).starts_with("\r\n") ? 2 : 1));
    return rest;
  }

  void skip_to(const std::string& mark) { take(bytes_.find(mark, next_)); }

  /// A number that is text even in a binary file.
  template <class T>
  T text() {
    const std::string_view written = word();
    const char* end = written.data() + written.size();
    T value{};
    const auto result = std::from_chars(written.data() + (written[0] == '+' ? 1 : 0), end, value);
    if (result.ec != std::errc{} || result.ptr != end) {
      fail(fmt::format("expected a {}number, but found \"{}\"",
                       std::is_integral_v<T> ? "whole " : "", written.substr(0, 30)));
    }
    return value;
  }

  template <class T>
  T read() {
    if (!binary_) return text<T>();
    if (bytes_.size() - next_ < sizeof(T)) truncated();
    std::array<char, sizeof(T)> raw{};
    std::ranges::copy(take(next_ + sizeof(T)), raw.begin());
    if (swapped_) std::ranges::reverse(raw);
    return std::bit_cast<T>(raw);
  }

  int integer() { return read<std::int32_t>(); }
  std::size_t size() { return wide_sizes_ ? read<std::uint64_t>() : read<std::uint32_t>(); }

 private:
  static constexpr std::string_view blanks = " \t\r\n";

  [[noreturn]] void truncated() const { fail("the file ends too early; is it truncated?"); }

  std::string_view take(std::size_t end) {
    const std::string_view taken = bytes_.substr(next_, end - next_);
    next_ += taken.size();
    return taken;
  }

  std::string_view bytes_;
  std::string origin_;
  std::size_t next_ = 0;
  bool binary_ = false;
  bool swapped_ = false;
  bool wide_sizes_ = true;
};

}  // namespace poreweave
