#include "numerics/phreeqc/input.hpp"

#include <IPhreeqc.hpp>
#include <Keywords.h>
#include <filesystem>
#include <fmt/format.h>
#include <ranges>
#include <sstream>

#include "core/error.hpp"

namespace poreweave {
namespace {

std::string trimmed(const std::string& text) {
  const std::size_t first = text.find_first_not_of(" \t\r");
  return first == std::string::npos
             ? ""
             : text.substr(first, text.find_last_not_of(" \t\r") + 1 - first);
}

std::string first_word(const std::string& line) {
  std::string word;
  std::istringstream(line.substr(0, line.find_first_of("#;"))) >> word;
  std::ranges::transform(word, word.begin(),
                         [](unsigned char letter) { return std::tolower(letter); });
  return word;
}

std::vector<std::string> messages_in(const std::string& errors) {
  std::vector<std::string> messages;
  std::istringstream lines(errors);
  for (std::string line; std::getline(lines, line);) {
    while (line.starts_with("ERROR:") || line.starts_with("WARNING:"))
      line = trimmed(line.substr(line.find(':') + 1));
    line = trimmed(line);
    const bool is_general = line.starts_with("PhreeqcRM") || line.starts_with("Stopping") ||
                            line.starts_with("Calculations terminating") ||
                            line.starts_with("Program terminating");
    if (!line.empty() && !is_general && std::ranges::count(messages, line) == 0)
      messages.push_back(line);
  }
  return messages;
}

}  // namespace

std::string phreeqc_errors(const std::string& errors) {
  std::string text;
  const std::vector<std::string> messages = messages_in(errors);
  for (const std::string& message : messages | std::views::take(3))
    text += (text.empty() ? "" : " ") + message;
  return text;
}

PhreeqcInput::PhreeqcInput(const PhreeqcSettings& settings)
    : file_(settings.input_file), database_(settings.database) {
  std::istringstream text(settings.input);
  bool ignored = false;
  for (std::string line; std::getline(text, line);) {
    const std::string word = first_word(line);
    const Keywords::KEYWORDS keyword = Keywords::Keyword_search(word);
    const bool moves = keyword == Keywords::KEY_TRANSPORT || keyword == Keywords::KEY_ADVECTION;
    if (keyword != Keywords::KEY_NONE) ignored = moves || keyword == Keywords::KEY_DATABASE;
    if (keyword != Keywords::KEY_NONE && ignored)
      notes_.push_back(fmt::format("{}: {} is ignored: the case gives the {}", place(lines_.size()),
                                   Keywords::Keyword_name_search(keyword),
                                   moves ? "transport" : "database"));
    if (word == "include$" || word == "include_file") {
      const std::string name = trimmed(trimmed(line).substr(word.size()));
      line = "INCLUDE$ " + (std::filesystem::path(file_).parent_path() / name).string();
    }
    lines_.push_back(ignored ? "" : trimmed(line));
  }
}

std::string PhreeqcInput::first_lines(std::size_t count) const {
  std::string text;
  for (const std::string& line : std::span(lines_).first(count)) text += line + '\n';
  return text + "END\n";
}

std::string PhreeqcInput::place(std::size_t line) const {
  return fmt::format("{}:{}", file_, line + 1);
}

void PhreeqcInput::refuse(const std::string& errors) const {
  const std::vector<std::string> messages = messages_in(errors);
  const auto passes = [&](std::size_t line) {
    IPhreeqc trial;
    trial.Set_error_ostream(nullptr);
    trial.LoadDatabase(database_.c_str());
    return trial.RunString(first_lines(line + 1).c_str()) == 0 ||
           (!messages.empty() &&
            std::ranges::count(messages_in(trial.GetErrorString()), messages[0]) == 0);
  };
  std::size_t line = 0;
  for (std::size_t failing = lines_.size(); line < failing;) {
    const std::size_t middle = (line + failing) / 2;
    passes(middle) ? line = middle + 1 : failing = middle;
  }
  throw InputError(line < lines_.size() ? place(line) : file_,
                   "PHREEQC says: " + phreeqc_errors(errors));
}

std::string PhreeqcInput::block_of(const std::string& keyword, int number) const {
  const Keywords::KEYWORDS wanted = Keywords::Keyword_search(keyword);
  std::string block = fmt::format("{} {}", Keywords::Keyword_name_search(wanted), number);
  for (std::size_t k = lines_.size(); k-- > 0;) {
    std::istringstream words(lines_[k]);
    std::string word;
    words >> word;
    if (first_word(word) == "save") words >> word;
    if (Keywords::Keyword_search(first_word(word)) != wanted) continue;
    int first = 0;
    int last = 0;
    if (!(words >> first)) first = 1;
    if (words.get() != '-' || !(words >> last)) last = first;
    if (number >= first && number <= last) return fmt::format("{} at {}", block, place(k));
  }
  return block;
}

std::string PhreeqcInput::quoted_in(const std::string& message) const {
  const auto squeezed = [](std::string text) {
    std::erase_if(text, [](unsigned char letter) { return std::isspace(letter) != 0; });
    return first_word(text);
  };
  std::string said = message;
  std::erase_if(said, [](char letter) { return letter == '#' || letter == ';'; });
  said = squeezed(said);
  for (std::size_t k = 0; k < lines_.size(); ++k) {
    const std::string line = squeezed(lines_[k]);
    const bool is_basic = line.size() > 5 && std::isdigit(static_cast<unsigned char>(line[0])) != 0;
    if (is_basic && said.find(line) != std::string::npos) return place(k);
  }
  return {};
}

}  // namespace poreweave
