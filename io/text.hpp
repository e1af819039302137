// Text as users save it, and their text inside the formats that we write.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace poreweave {

/// Converts UTF-16 and UTF-32 to UTF-8, and drops a byte-order mark. Given `notes`, it takes what
/// is not UTF-8 as Windows-1252, and says so. Throws InputError.
std::string decode_text(std::string bytes, const std::string& origin,
                        std::vector<std::string>* notes = nullptr);

std::string lower_case(std::string_view text);
/// The text without the white space at its ends.
std::string trimmed(std::string_view text);
std::string replaced(std::string_view text, std::string_view from, std::string_view to);

/// Advice on a misspelt word, as `did you mean "x"? The choices are: x, y`.
std::string advice(std::string_view written, std::span<const std::string> choices);

inline constexpr std::string_view base64_digits =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
void append_base64(std::span<const std::byte> bytes, std::string& text);

/// Escapes text for the value of an XML attribute.
std::string xml_escaped(std::string_view text);
std::string csv_cell(const std::string& text);

}  // namespace poreweave
