// The folder of a run's results. It is locked while the run lasts, and a list in it names the files
// that poreweave wrote: no other is ever replaced or removed. The root rank keeps that list;
// another rank holds nothing, and writes only what the root has claimed.
#pragma once

#include <mutex>
#include <set>
#include <vector>

#include "io/files.hpp"

namespace poreweave {

/// `out`, or else the input's name and "_out", in the working folder.
std::filesystem::path output_path(const std::string& out, const std::filesystem::path& input);

class OutputFolder {
 public:
  /// Makes and locks the folder. Throws InputError if it cannot be made, if another run has it, or
  /// if someone else's file has one of `names` or is named like a frame.
  OutputFolder(std::filesystem::path path, const std::vector<std::string>& names);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] bool holds(const std::string& name) const;
  /// Whether `path` is a file that an earlier run wrote here, or the folder of such a summary.
  [[nodiscard]] bool has_written(const std::filesystem::path& path) const;
  /// Moves what earlier runs wrote into a new folder within this one, and gives that.
  std::filesystem::path set_aside();
  /// Removes what earlier runs wrote.
  void clear();

  // These throw RunError, and may be called from any thread.
  /// Adds a file to the list, and returns its path. The claim covers its draft too; see draft_of.
  std::filesystem::path claim(const std::string& name);
  void replace(const std::string& name, std::string_view text) { replace_file(claim(name), text); }

 private:
  [[nodiscard]] bool foreign(const std::string& name) const;

  std::filesystem::path path_;
  File list_;
  std::set<std::string> own_;
  std::mutex mutex_;
};

}  // namespace poreweave
