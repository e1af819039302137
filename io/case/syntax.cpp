#include "io/case/syntax.hpp"

#include <regex>
#include <sstream>

#include "io/text.hpp"

namespace poreweave {
namespace {

/// Makes all line ends line feeds, and turns the fences of a block copied from Markdown into
/// comments.
std::string plain_lines(std::string_view text) {
  std::string lines = replaced(replaced(text, "\r\n", "\n"), "\r", "\n");
  const std::string inner = trimmed(lines);
  if (inner.size() > 6 && inner.starts_with("```") && inner.ends_with("```")) {
    lines[lines.rfind("```")] = '#';
    lines[lines.find("```")] = '#';
  }
  return lines;
}

}  // namespace

std::string syntax_advice(std::string_view text, unsigned line_number, std::string_view cause) {
  if (cause.find("utf-8") != std::string::npos) return "; save the file as UTF-8";
  std::istringstream lines{plain_lines(text)};
  std::string line;
  for (unsigned number = 0; number < line_number; ++number) std::getline(lines, line);
  line = line.substr(0, line.find('#'));
  const auto has = [&](const char* part) { return line.find(part) != std::string::npos; };
  if (has("\\") && has("\""))
    return "; in double quotes a backslash starts an escape, so part a path's folders by /, or put "
           "it in single quotes";
  if (has("“") || has("”") || has("‘") || has("’")) return "; write straight quotes, \" or '";
  static const std::regex bare_unit(R"(= *[-+]?[\d.]+(e[-+]?\d+)? *[a-df-zA-DF-Z/%].*)");
  if (line.size() < 200 && !has("\"") && std::regex_search(line, bare_unit))
    return "; put a number with a unit in quotes, as \"2 h\"";
  return "";
}

std::string plain_syntax(std::string_view saved) {
  const std::string lines = plain_lines(saved);
  const std::string_view text = lines;
  std::string result;
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t start = std::min(text.find_first_of("\"'#", at), text.size());
    std::string between(text.substr(at, start - at));
    for (const auto& [typed, plain] :
         {std::pair("\u00a0", " "), {"\u202f", " "}, {"\u2009", " "}, {"−", "-"}, {"–", "-"}})
      between = replaced(between, typed, plain);
    result += between;
    if (start == text.size()) break;
    const char mark = text[start];
    const std::string closing =
        mark == '#'
            ? "\n"
            : std::string(text.substr(start).starts_with(std::string(3, mark)) ? 3 : 1, mark);
    for (at = start + closing.size(); at < text.size() && !text.substr(at).starts_with(closing);)
      at += mark == '"' && text[at] == '\\' ? 2 : 1;
    at = std::min(at + closing.size(), text.size());
    result += text.substr(start, at - start);
  }
  return result;
}

}  // namespace poreweave
