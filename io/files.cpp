#include "io/files.hpp"

#include <array>
#include <cerrno>
#include <fmt/format.h>
#include <system_error>

#include "core/error.hpp"

namespace poreweave {
namespace {

std::string system_cause() { return std::generic_category().message(errno); }

InputError unreadable(const std::filesystem::path& path, const std::string& origin,
                      const std::string& cause) {
  return {origin, fmt::format("cannot read \"{}\": {}", path.string(), cause)};
}

}  // namespace

File open_input(const std::filesystem::path& path, const std::string& origin) {
  File file(std::fopen(path.c_str(), "rb"));
  if (!file) throw unreadable(path, origin, system_cause());
  if (std::filesystem::is_directory(path)) throw unreadable(path, origin, "it is a folder");
  return file;
}

std::string read_file(const std::filesystem::path& path, const std::string& origin) {
  const File file = open_input(path, origin);
  std::string bytes;
  std::array<char, 65536> block{};
  for (std::size_t count = block.size(); count == block.size();) {
    count = std::fread(block.data(), 1, block.size(), file.get());
    bytes.append(block.data(), count);
  }
  if (std::ferror(file.get()) != 0) throw unreadable(path, origin, system_cause());
  return bytes;
}

OutputFile::OutputFile(std::filesystem::path path)
    : path_(std::move(path)), file_(std::fopen(path_.c_str(), "wb")) {
  if (!file_) fail();
}

void OutputFile::write(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), file_.get()) != text.size() ||
      std::fflush(file_.get()) != 0)
    fail();
}

void OutputFile::fail() const {
  throw RunError(fmt::format("cannot write \"{}\": {}", path_.string(), system_cause()));
}

void replace_file(const std::filesystem::path& path, std::string_view text) {
  const std::filesystem::path draft = path.string() + ".partial";
  std::error_code error;
  try {
    OutputFile(draft).write(text);
  } catch (const RunError&) {
    std::filesystem::remove(draft, error);
    throw;
  }
  std::filesystem::rename(draft, path, error);
  if (error) throw RunError(fmt::format("cannot write \"{}\": {}", path.string(), error.message()));
}

}  // namespace poreweave
