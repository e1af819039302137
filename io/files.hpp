// Reading and writing whole files, with errors that name the file and the cause.
#pragma once

#include <cstdio>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

namespace poreweave {

struct CloseFile {
  void operator()(std::FILE* file) const { (void)std::fclose(file); }
};
using File = std::unique_ptr<std::FILE, CloseFile>;

// These throw InputError. `origin` is where the user named the file.
File open_input(const std::filesystem::path& path, const std::string& origin);
std::string read_file(const std::filesystem::path& path, const std::string& origin);

/// A file that grows. Throws RunError.
class OutputFile {
 public:
  explicit OutputFile(std::filesystem::path path);
  /// The text has left the process when this returns.
  void write(std::string_view text);

 private:
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  File file_;
};

/// A reader sees the old file or the new one, never part of one. Throws RunError.
void replace_file(const std::filesystem::path& path, std::string_view text);

}  // namespace poreweave
