// The folder of a run's results. It is locked while the run lasts, and a list in it names the files
// that poreweave wrote: no other is ever replaced or removed. The root rank keeps that list;
// another rank holds nothing, and writes only what the root has claimed.
#pragma once

#include <mutex>
#include <set>
#include <vector>

#include "io/files.hpp"

namespace poreweave {

class OutputFolder {
 public:
  /// Throws InputError if it cannot be made, if another run has it, or if someone else's file has
  /// one of `names` or is named like a frame.
  OutputFolder(std::filesystem::path path, const std::vector<std::string>& names);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] bool holds(const std::string& name) const;
  /// Removes what earlier runs wrote.
  void clear();

  // These throw RunError, and may be called from any thread.
  /// Where to write a file, or its draft (see draft_of).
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
