#include "io/files.hpp"

#include <array>
#include <cerrno>
#include <fmt/format.h>
#include <system_error>
#include <unistd.h>
#include <zlib.h>

#include "core/error.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

InputError unreadable(const std::filesystem::path& path, const std::string& origin,
                      const std::string& cause) {
  return {origin, fmt::format("cannot read \"{}\": {}", path.string(), cause)};
}

}  // namespace

std::string windows_path_advice(const std::string& path) {
  if (path.find_first_of("\b\t\n\f\r") != std::string::npos)
    return "in double quotes a backslash starts an escape, as \\t and \\n; part the folders by /, "
           "or put the path in single quotes";
  if (path.size() < 3 || std::isalpha(static_cast<unsigned char>(path[0])) == 0 || path[1] != ':')
    return "";
  return fmt::format(
      "\"{}\" is on a drive of Windows; give the path from the case file's folder, or under WSL as "
      "/mnt/{}/{}",
      path, lower_case(path.substr(0, 1)), replaced(path.substr(3), "\\", "/"));
}

File open_input(const std::filesystem::path& path, const std::string& origin) {
  File file(std::fopen(path.c_str(), "rb"));
  if (!file) {
    const std::string cause = system_cause();
    const std::string advice = windows_path_advice(path.string());
    throw advice.empty() ? unreadable(path, origin, cause) : InputError(origin, advice);
  }
  if (std::filesystem::is_directory(path)) throw unreadable(path, origin, "it is a folder");
  return file;
}

std::uint32_t checksum(std::span<const std::byte> bytes, std::uint32_t before) {
  return bytes.empty()
             ? before
             : crc32_z(before, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

std::string read_file(const std::filesystem::path& path, const std::string& origin,
                      double most_bytes) {
  const File file = open_input(path, origin);
  const std::size_t size =
      std::filesystem::is_regular_file(path) ? std::filesystem::file_size(path) : 0;
  std::string bytes;
  std::array<char, 65536> block{};
  for (std::size_t count = block.size(); count == block.size();) {
    count = std::fread(block.data(), 1, block.size(), file.get());
    bytes.append(block.data(), count);
    if (static_cast<double>(std::max(bytes.size(), size)) > most_bytes)
      throw unreadable(path, origin,
                       fmt::format("it is larger than the limit of {:.0f} MB", most_bytes / 1e6));
  }
  if (std::ferror(file.get()) != 0) throw unreadable(path, origin, system_cause());
  return bytes;
}

std::string system_cause() { return std::generic_category().message(errno); }

OutputFile::OutputFile(std::filesystem::path path, std::uint64_t kept)
    : path_(std::move(path)), file_(std::fopen(path_.c_str(), "abe")), size_(kept) {
  if (!file_ || ftruncate(fileno(file_.get()), static_cast<off_t>(kept)) != 0) fail();
}

void OutputFile::append(std::string_view text) {
  if (!text.empty() && std::fwrite(text.data(), 1, text.size(), file_.get()) != text.size()) fail();
}

void OutputFile::write(std::string_view text) {
  append(text);
  if (std::fflush(file_.get()) != 0) fail();
  size_ += text.size();
}

void OutputFile::fail() {
  const std::string cause = system_cause();
  std::error_code ignored;
  if (file_) {
    file_.reset();
    std::filesystem::resize_file(path_, size_, ignored);
  }
  throw RunError(fmt::format("cannot write \"{}\": {}", path_.string(), cause));
}

std::filesystem::path draft_of(const std::filesystem::path& path) {
  return path.string() + ".partial";
}

void commit_draft(const std::filesystem::path& path) {
  std::error_code error;
  std::filesystem::rename(draft_of(path), path, error);
  if (error) throw RunError(fmt::format("cannot write \"{}\": {}", path.string(), error.message()));
}

void make_durable(const std::filesystem::path& path) {
  const File file(std::fopen(path.c_str(), "rbe"));
  if (!file || (fdatasync(fileno(file.get())) != 0 && errno != EINVAL))
    throw RunError(fmt::format("cannot write \"{}\": {}", path.string(), system_cause()));
}

void replace_file(const std::filesystem::path& path, std::string_view text) {
  replace_file(path, [&](OutputFile& file) { file.write(text); });
}

void replace_file(const std::filesystem::path& path, const std::function<void(OutputFile&)>& fill) {
  try {
    OutputFile file(draft_of(path));
    fill(file);
  } catch (const RunError&) {
    std::error_code ignored;
    std::filesystem::remove(draft_of(path), ignored);
    throw;
  }
  commit_draft(path);
}

}  // namespace poreweave
