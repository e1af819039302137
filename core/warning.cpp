#include "core/warning.hpp"

#include <algorithm>

namespace poreweave {

void WarningLog::add(const std::string& origin, const Warning& warning) {
  if (!has(origin, warning.topic))
    lines_.push_back(origin + ": " + warning.topic + warning.details);
}

void WarningLog::add_line(const std::string& line) {
  if (std::ranges::count(lines_, line) == 0) lines_.push_back(line);
}

bool WarningLog::has(const std::string& origin, const std::string& topic) const {
  const std::size_t path_end = origin.find(": ");
  const std::string key =
      origin.substr(path_end == std::string::npos ? 0 : path_end) + ": " + topic;
  return std::ranges::any_of(
      lines_, [&](const std::string& line) { return line.find(key) != std::string::npos; });
}

}  // namespace poreweave
