// The bytes of an image: a file, or what is held in memory in its place.
#pragma once

#include "io/files.hpp"

namespace poreweave {

/// Whatever is wrong with it is an InputError.
struct ImageFile {
  std::filesystem::path path;
  std::string origin;                             // where the user named it
  std::shared_ptr<const std::string> bytes = {};  // if they are in memory

  [[nodiscard]] File open() const;
  [[nodiscard]] std::uint64_t size() const;
  /// Up to that many of its first bytes.
  [[nodiscard]] std::string start(std::size_t count) const;
  /// In lower case, and without a last ".gz".
  [[nodiscard]] std::string extension() const;
  [[nodiscard]] std::string place() const { return origin + ": " + path.string(); }
  [[noreturn]] void fail(const std::string& cause) const;

  /// What the zlib or gzip stream at `offset` holds, which may be `most_bytes` long.
  [[nodiscard]] ImageFile inflated(std::uint64_t offset, double most_bytes) const;
  /// Itself, unless it is in gzip's format.
  [[nodiscard]] ImageFile unzipped() const;
};

}  // namespace poreweave
