#include "io/case/comparisons.hpp"

#include <vector>

namespace poreweave {

std::string unchained(const std::string& text) {
  constexpr std::size_t longest = 100'000;  // the parser refuses far less
  std::string result;
  // By open bracket: where the operand after the last comparison starts in the result.
  std::vector<std::size_t> operands{std::string::npos};
  for (std::size_t k = 0; k < text.size() && result.size() < longest; ++k) {
    const char letter = text[k];
    if (letter == '<' || letter == '>') {
      if (operands.back() != std::string::npos) result += "&&" + result.substr(operands.back());
      result += letter;
      if (k + 1 < text.size() && text[k + 1] == '=') result += text[++k];
      operands.back() = result.size();
      continue;
    }
    result += letter;
    if (letter == '(' || letter == '[') operands.push_back(std::string::npos);
    if ((letter == ')' || letter == ']') && operands.size() > 1) operands.pop_back();
    if (std::string_view("&|?:,=").find(letter) != std::string_view::npos)
      operands.back() = std::string::npos;
  }
  return result;
}

}  // namespace poreweave
