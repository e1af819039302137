// The bytes of an image: a file, or what is held in memory in its place.
#pragma once

#include "io/files.hpp"

namespace poreweave {

/// Any fault in the file is an InputError.
struct ImageFile {
  std::filesystem::path path;
  std::string origin;                             // where the user named it
  std::shared_ptr<const std::string> bytes = {};  // if they are in memory

  [[nodiscard]] File open() const;
  [[nodiscard]] std::uint64_t size() const;
  /// Up to that many of its first bytes.
  [[nodiscard]] std::string start(std::size_t count) const;
  /// The file's extension, in lower case and without a final ".gz".
  [[nodiscard]] std::string extension() const;
  [[nodiscard]] std::string place() const { return origin + ": " + path.string(); }
  [[noreturn]] void fail(const std::string& cause) const;

  /// The unpacked contents of the zlib or gzip stream at `offset`. Fails if they exceed
  /// `most_bytes`.
  [[nodiscard]] ImageFile inflated(std::uint64_t offset, double most_bytes) const;
  /// The unpacked contents if the file is in gzip's format, and otherwise the file itself.
  [[nodiscard]] ImageFile unzipped() const;
};

}  // namespace poreweave
