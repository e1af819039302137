#include "io/text.hpp"

#include <algorithm>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <iconv.h>
#include <numeric>
#include <optional>
#include <vector>

#include "core/error.hpp"

namespace poreweave {
namespace {

using namespace std::string_view_literals;

/// The name of the text's encoding if that is UTF-16 or UTF-32, or else null. Without a byte-order
/// mark, a zero byte in the first character shows UTF-16.
const char* wide_encoding(std::string_view bytes) {
  if (bytes.size() < 4) return nullptr;
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE") || (bytes[0] != 0 && bytes[1] == 0)) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF") || (bytes[0] == 0 && bytes[1] != 0)) return "UTF-16BE";
  return nullptr;
}

std::optional<std::string> converted(std::string bytes, const char* encoding) {
  std::string narrow(3 * bytes.size(), '\0');
  char* from = bytes.data();
  char* to = narrow.data();
  std::size_t unread = bytes.size();
  std::size_t room = narrow.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) != -1) {
    iconv(converter, &from, &unread, &to, &room);
    iconv_close(converter);
  }
  return unread == 0 ? std::optional(narrow.substr(0, narrow.size() - room)) : std::nullopt;
}

std::size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t corner = row[0]++;
    for (std::size_t k = 1; k < row.size(); ++k) {
      const std::size_t changed = corner + (letter == b[k - 1] ? 0 : 1);
      corner = row[k];
      row[k] = std::min({changed, row[k] + 1, row[k - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

std::string decode_text(std::string bytes, const std::string& origin,
                        std::vector<std::string>* notes) {
  const char* encoding = wide_encoding(bytes);
  if (encoding == nullptr && notes != nullptr && !converted(bytes, "UTF-8")) {
    encoding = "WINDOWS-1252";
    notes->push_back(origin +
                     ": it is not UTF-8, so it is read as Windows-1252; save it as UTF-8 if names "
                     "or paths come out wrong");
  }
  if (encoding != nullptr) {
    const std::optional<std::string> text = converted(bytes, encoding);
    if (!text)
      throw InputError(origin,
                       fmt::format("it is neither UTF-8 nor valid {}; save it as UTF-8", encoding));
    bytes = *text;
  }
  while (bytes.starts_with("\xEF\xBB\xBF")) bytes.erase(0, 3);
  return bytes;
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& letter : result) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return result;
}

std::string trimmed(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  return std::string(text.substr(0, text.find_last_not_of(blanks) + 1));
}

std::string replaced(std::string_view text, std::string_view from, std::string_view to) {
  std::string result;
  for (std::size_t at = text.find(from); at != std::string_view::npos; at = text.find(from)) {
    result.append(text.substr(0, at)).append(to);
    text.remove_prefix(at + from.size());
  }
  return result.append(text);
}

std::string advice(std::string_view written, std::span<const std::string> choices) {
  if (choices.empty()) return "there are none to choose from";
  const auto distance = [&](const std::string& choice) {
    return edit_distance(lower_case(written), lower_case(choice));
  };
  const std::string& nearest = *std::ranges::min_element(choices, {}, distance);
  const bool near = distance(nearest) <= std::min<std::size_t>(2, written.size() / 2);
  return fmt::format("{}he choices are: {}",
                     near ? fmt::format("did you mean \"{}\"? T", nearest) : "t",
                     fmt::join(choices, ", "));
}

std::string xml_escaped(std::string_view text) {
  std::string result;
  for (const char letter : text) {
    if ("<>&\"'"sv.find(letter) == std::string_view::npos) {
      result += letter;
    } else {
      result += fmt::format("&#{};", static_cast<int>(letter));
    }
  }
  return result;
}

std::string csv_cell(const std::string& text) {
  if (text.find_first_of(",;\"") == std::string::npos) return text;
  std::string result = "\"";
  for (const char letter : text) result.append(letter == '"' ? 2 : 1, letter);
  return result + '"';
}

void append_base64(std::span<const std::byte> bytes, std::string& text) {
  for (std::size_t first = 0; first < bytes.size(); first += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - first);
    unsigned bits = 0;
    for (std::size_t k = 0; k < count; ++k)
      bits |= std::to_integer<unsigned>(bytes[first + k]) << (16 - 8 * k);
    for (std::size_t k = 0; k < 4; ++k)
      text += k <= count ? base64_digits[bits >> (18 - 6 * k) & 63U] : '=';
  }
}

}  // namespace poreweave
