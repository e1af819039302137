// Reading and writing whole files, with errors that name the file and the cause.
#pragma once

#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace poreweave {

struct CloseFile {
  void operator()(std::FILE* file) const { (void)std::fclose(file); }
};
using File = std::unique_ptr<std::FILE, CloseFile>;

/// Advice for a missing path that looks as if it was written for Windows. Otherwise it is empty.
std::string windows_path_advice(const std::string& path);

// These throw InputError. `origin` is where the user named the file.
File open_input(const std::filesystem::path& path, const std::string& origin);
std::string read_file(const std::filesystem::path& path, const std::string& origin,
                      double most_bytes = 1e18);

inline constexpr double max_text_bytes = 4e6;  // of a case file or a summary
/// Deflate packs at most 1032 bytes into one, so a file that claims more than this is damaged.
inline constexpr int max_deflate_ratio = 1100;

/// CRC-32, going on from `before`.
std::uint32_t checksum(std::span<const std::byte> bytes, std::uint32_t before = 0);

/// A file that grows. Throws RunError.
class OutputFile {
 public:
  /// Keeps the first `kept` bytes of what is there.
  explicit OutputFile(std::filesystem::path path, std::uint64_t kept = 0);
  /// The text has left the process when this returns, and if it throws none of it is in the file.
  void write(std::string_view text);
  /// As `write`, but the text may stay in a buffer until the next `write`, and `size` does not
  /// count it.
  void append(std::string_view text);
  [[nodiscard]] std::uint64_t size() const { return size_; }

 private:
  [[noreturn]] void fail();

  std::filesystem::path path_;
  File file_;
  std::uint64_t size_;
};

/// The name under which a file is written, until it is whole.
std::filesystem::path draft_of(const std::filesystem::path& path);
// These two throw RunError. `commit_draft` renames the draft to `path`, in one atomic step.
void commit_draft(const std::filesystem::path& path);
/// Waits until a file would outlast a loss of power.
void make_durable(const std::filesystem::path& path);

/// What errno says.
std::string system_cause();

/// A reader sees the old file or the new one, never part of one. Throws RunError.
void replace_file(const std::filesystem::path& path, const std::function<void(OutputFile&)>& fill);
void replace_file(const std::filesystem::path& path, std::string_view text);

}  // namespace poreweave
