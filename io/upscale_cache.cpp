#include "io/upscale_cache.hpp"

#include <fmt/format.h>
#include <fstream>
#include <random>
#include <sstream>

#include "core/error.hpp"
#include "core/ranks/collectives.hpp"
#include "io/files.hpp"
#include "io/upscale_summary.hpp"

namespace poreweave {
namespace {

namespace fs = std::filesystem;

std::string checksum_line(std::string_view text) {
  return fmt::format("{:08x}\n", checksum(std::as_bytes(std::span(text))));
}

/// A cache file's text, after its checksum. It is empty if the file is missing or damaged.
std::string read_entry(const fs::path& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  const std::string whole = bytes.str();
  std::string text = whole.substr(whole.find('\n') + 1);
  return whole.starts_with(checksum_line(text)) ? text : "";
}

/// Other runs may be writing the same entry, so each has a draft of its own.
void write_entry(const fs::path& path, const std::string& text) {
  fs::create_directories(path.parent_path());
  const fs::path own = fmt::format("{}.{:x}", path.string(), std::random_device()());
  replace_file(own, checksum_line(text) + text);
  fs::rename(own, path);
}

}  // namespace

std::string default_cache_folder() {
  if (const char* given = std::getenv("POREWEAVE_CACHE")) return given;
  for (const auto& [variable, below] :
       {std::pair("XDG_CACHE_HOME", "poreweave"), {"HOME", ".cache/poreweave"}}) {
    if (const char* folder = std::getenv(variable); folder != nullptr && *folder != 0)
      return fs::path(folder) / below;
  }
  return {};
}

Upscaled cached_upscaling(const std::string& folder, const std::string& key,
                          const std::function<Upscaled()>& upscale, WarningLog& warnings) {
  if (folder.empty()) return upscale();
  const fs::path path = fs::path(folder) / key;
  std::string text = ranks::is_root() ? read_entry(path) : "";
  ranks::broadcast(0, text);
  if (std::optional<Upscaled> known = parse_upscaled(text)) return *std::move(known);
  Upscaled found = upscale();
  std::string failure;
  try {
    if (ranks::is_root()) write_entry(path, upscaled_text(found));
  } catch (const std::exception&) {
    failure = fmt::format(
        "the upscaled medium could not be kept in \"{}\", so the next run will repeat it; set "
        "POREWEAVE_CACHE to another folder",
        folder);
  }
  ranks::broadcast(0, failure);
  if (!failure.empty()) warnings.add_line(failure);
  return found;
}

}  // namespace poreweave
