// What the user should know about a run that goes on all the same.
#pragma once

#include <string>
#include <vector>

namespace poreweave {

/// A warning's text is its topic followed by its details.
struct Warning {
  std::string topic;         // the opening words, which stay the same whenever it applies
  std::string details = {};  // with the figures that change as the run goes
};

/// Gives each warning once, in the order in which they arose. A warning's key is its topic and the
/// place in the case, without the file's path: a resumed run may name that in another way.
class WarningLog {
 public:
  void add(const std::string& origin, const Warning& warning);
  /// Adds a line that already starts with its origin, as the readers' notes do.
  void add_line(const std::string& line);
  /// An empty `origin` stands for any.
  [[nodiscard]] bool has(const std::string& origin, const std::string& topic) const;

  /// Each is "origin: text". A line holds its own key, so a checkpoint stores nothing else.
  [[nodiscard]] const std::vector<std::string>& lines() const { return lines_; }

 private:
  std::vector<std::string> lines_;
};

}  // namespace poreweave
