#include "io/output/folder.hpp"

#include <algorithm>
#include <fmt/format.h>
#include <regex>
#include <sstream>
#include <sys/file.h>
#include <unistd.h>

#include "core/error.hpp"
#include "core/ranks/ranks.hpp"

namespace poreweave {
namespace {

namespace fs = std::filesystem;

constexpr const char* list_name = ".poreweave";

bool is_occupied(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(fs::symlink_status(path, ignored));
}

}  // namespace

std::filesystem::path output_path(const std::string& out, const std::filesystem::path& input) {
  if (!out.empty()) return out;
  std::string stem = (input.has_filename() ? input : input.parent_path()).stem().string();
  std::erase(stem, '*');
  return stem + "_out";
}

OutputFolder::OutputFolder(fs::path path, const std::vector<std::string>& names)
    : path_(std::move(path)) {
  if (!ranks::is_root()) return;
  const auto refuse = [&](const std::string& cause) {
    throw InputError("--out", fmt::format("\"{}\": {}", path_.string(), cause));
  };
  std::error_code error;
  fs::create_directories(path_, error);
  if (error) refuse("cannot make the folder: " + error.message());
  list_.reset(std::fopen((path_ / list_name).c_str(), "ae"));
  if (!list_) refuse("cannot write in the folder: " + system_cause());
  if (flock(fileno(list_.get()), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    refuse("another run is using the folder");

  // Only plain names are trusted, so that an edited list cannot point outside the folder.
  static const std::regex plain(R"((fields/)?\w[\w.]{0,99})");
  std::istringstream lines(read_file(path_ / list_name, "--out"));
  for (std::string line; std::getline(lines, line);) {
    if (line.size() < 200 && std::regex_match(line, plain)) own_.insert(line);
  }
  std::vector<std::string> wanted = names;
  static const std::regex frame(R"(\d+_\w*_\d{4,}(_\d+)?\.p?vt[iu])");
  for (const fs::directory_entry& item : fs::directory_iterator(path_ / "fields", error)) {
    const fs::path& file = item.path();
    if (std::regex_match(file.filename().string(), frame))
      wanted.push_back("fields/" + file.filename().string());
  }
  for (const std::string& name : wanted) {
    if (foreign(name))
      refuse(fmt::format(
          "it holds a {} that poreweave did not write; move that, or choose another folder", name));
  }
}

bool OutputFolder::holds(const std::string& name) const {
  return own_.contains(name) && is_occupied(path_ / name);
}

bool OutputFolder::foreign(const std::string& name) const {
  return !own_.contains(name) && (is_occupied(path_ / name) || is_occupied(draft_of(path_ / name)));
}

bool OutputFolder::has_written(const fs::path& path) const {
  std::error_code ignored;
  return std::ranges::any_of(own_, [&](const std::string& name) {
    return fs::equivalent(path, path_ / name, ignored) ||
           fs::equivalent(path / "summary.json", path_ / name, ignored);
  });
}

fs::path OutputFolder::set_aside() {
  fs::path aside;
  for (int number = 1; aside.empty() || is_occupied(aside); ++number)
    aside = path_ / fmt::format("earlier_{}", number);
  std::error_code error;
  fs::create_directory(aside, error);
  for (const std::string& name : own_) {
    if (!error && holds(name)) fs::rename(path_ / name, aside / name, error);
  }
  if (error)
    throw RunError(fmt::format("cannot write \"{}\": {}", aside.string(), error.message()));
  return aside;
}

void OutputFolder::clear() {
  if (!ranks::is_root()) return;
  std::error_code ignored;
  // The checkpoint goes first, because it is not valid without the other files.
  fs::remove(holds("checkpoint.bin") ? path_ / "checkpoint.bin" : fs::path(), ignored);
  for (const std::string& name : own_) {
    fs::remove(path_ / name, ignored);
    fs::remove(draft_of(path_ / name), ignored);
  }
  own_.clear();
  if (ftruncate(fileno(list_.get()), 0) != 0)
    throw RunError(fmt::format("cannot write in \"{}\": {}", path_.string(), system_cause()));
}

fs::path OutputFolder::claim(const std::string& name) {
  const std::scoped_lock held(mutex_);
  if (own_.contains(name) || !ranks::is_root()) return path_ / name;
  if (foreign(name))
    throw RunError(fmt::format("cannot write \"{}\": a file that poreweave did not write is there",
                               (path_ / name).string()));
  std::error_code error;
  fs::create_directories((path_ / name).parent_path(), error);
  if (error || std::fprintf(list_.get(), "\n%s\n", name.c_str()) < 0 ||
      std::fflush(list_.get()) != 0) {
    throw RunError(fmt::format("cannot write \"{}\": {}", (path_ / name).string(),
                               error ? error.message() : system_cause()));
  }
  own_.insert(name);
  return path_ / name;
}

}  // namespace poreweave
