// A key of a case file. Whatever is wrong with it is an InputError that names file, line and key.
#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/expression/expression.hpp"
#include "io/case/measured.hpp"
#include "io/image/image_file.hpp"
#include "io/units.hpp"

namespace poreweave {

class Document;

/// What follows the key in an override whose value is an array: "=" and the start of a .npy file.
inline constexpr std::string_view array_mark = "=\x93NUMPY";

class Entry {
 public:
  /// Whether the key was written. A missing key still knows its name and its table's line.
  explicit operator bool() const { return node_ != nullptr; }
  [[nodiscard]] const std::string& key() const { return key_; }
  [[nodiscard]] std::string origin() const;
  [[noreturn]] void fail(const std::string& cause) const;
  /// Tells the user how the key was taken.
  void note(const std::string& text) const;
  /// Fails if `value`, which was read from this key, depends on t.
  void require_steady(const Expression& value) const;

  /// A copy of this entry that accepts these units (see require_dimension). The keys within it
  /// inherit them.
  [[nodiscard]] Entry in(const char* units) const;
  /// A copy of this entry whose values are amounts of that species. With a molar mass, masses are
  /// converted to moles. Without one they are refused, if the case `is_molar`.
  [[nodiscard]] Entry of_species(const std::string& name, double molar_mass, bool is_molar) const;
  /// The units in which that species' concentrations have been given so far.
  [[nodiscard]] const std::vector<Quantity>& units_of(const std::string& species) const;
  /// Adds the key's value to the case's fingerprint. The readers of values below do so themselves.
  void record(const std::string& value) const;

  [[nodiscard]] bool is_word(const std::string& word) const;
  /// The key's value, if that is a number with a unit, or the name of a constant that has one.
  [[nodiscard]] std::optional<Quantity> quantity(std::span<const std::string> species = {}) const;
  /// For a key that names a unit, as "m/d": the quantity 1 in that unit. Nothing if the key is
  /// missing.
  [[nodiscard]] std::optional<Quantity> unit() const;
  [[nodiscard]] bool is_table() const;
  [[nodiscard]] bool is_array() const;
  [[nodiscard]] std::vector<std::string>& notes() const;
  Entry operator[](const std::string& key) const;
  /// A table's entries, in the order in which they were written.
  [[nodiscard]] std::vector<Entry> members() const;
  /// Fails on the first key that is not among these. `what` is the message's noun for a key.
  void allow(const std::vector<std::string>& keys, const std::string& what = "key") const;
  [[nodiscard]] std::vector<Entry> items(std::size_t fewest, std::size_t most) const;

  // These fail if the key is missing and there is no default.
  /// A function of x, y, z and t, or of x, y and z once Document::fix_time has been called.
  [[nodiscard]] Expression field(std::optional<Expression> otherwise = {}) const;
  /// An expression as it was written, with its t. A law may also name `species`.
  [[nodiscard]] Expression formula(std::optional<Expression> otherwise = {},
                                   std::span<const std::string> species = {}) const;
  /// A field that may vary in space, but not in time.
  [[nodiscard]] Expression steady_field(std::optional<Expression> otherwise = {}) const;
  [[nodiscard]] double number(Range range, std::optional<double> otherwise = {}) const;
  [[nodiscard]] int integer(int least, int most, std::optional<int> otherwise = {}) const;
  [[nodiscard]] bool flag(bool otherwise) const;
  [[nodiscard]] std::string text() const;
  /// As `text`, for a value that bears on the results, and so joins the fingerprint.
  [[nodiscard]] std::string setting() const;
  [[nodiscard]] std::filesystem::path path() const;
  /// The file that the key names, or the array that an override has set in its place.
  [[nodiscard]] ImageFile image_file() const;
  [[nodiscard]] Point point(int dimension) const;
  /// The key, as the name of something that goes into output files.
  [[nodiscard]] std::string name() const;

  /// `words` are in the order of the enumerators, and letter case does not matter.
  template <class Enum>
  [[nodiscard]] Enum choice(const std::vector<std::string>& words,
                            std::optional<Enum> otherwise = {}) const {
    return node_ == nullptr && otherwise ? *otherwise : static_cast<Enum>(word_among(words));
  }

 private:
  friend class Document;
  Entry(Document& document, const void* node) : document_(&document), node_(node) {}
  [[nodiscard]] std::size_t word_among(const std::vector<std::string>& words) const;
  [[nodiscard]] Expression parse(const std::string& written,
                                 std::span<const std::string> species) const;
  /// The factor that converts a quantity given by mass into moles, or 1 for any other. It also
  /// records the unit for `units_of`.
  [[nodiscard]] double per_mole(const Quantity& quantity) const;
  [[nodiscard]] std::optional<Quantity> quantity_in(const std::string& written,
                                                    std::span<const std::string> species) const;
  [[noreturn]] void expected(const std::string& kind) const;

  Document* document_;
  const void* node_;  // a toml::node, whose header is too slow to compile to spread
  std::string key_;
  std::string path_;
  std::pair<unsigned, unsigned> position_;  // line and column
  bool overridden_ = false;
  const char* units_ = "1";
  std::string species_;
  double molar_mass_ = 0;
  bool is_molar_ = false;
};

/// A parsed case file, with its constants.
class Document {
 public:
  /// `overrides` are as "time.step=0.1", or have the bytes of a .npy file after their "=". Relative
  /// paths in `text` start from the folder of `file`.
  Document(std::string_view text, std::filesystem::path file,
           const std::vector<std::string>& overrides);
  Document(const Document&) = delete;
  Document& operator=(const Document&) = delete;
  ~Document();

  Entry root();
  /// Gives t this value in every field that is read from now on.
  void fix_time(double t) { fixed_time_ = t; }
  /// The series and the gridded fields, by name.
  [[nodiscard]] const std::map<std::string, NamedData>& data() const { return data_; }
  [[nodiscard]] std::vector<std::string>& notes() { return notes_; }
  /// Each file that a key has named, and that key's origin.
  [[nodiscard]] const std::map<std::string, std::string>& inputs() const { return inputs_; }
  [[nodiscard]] const std::map<std::string, std::string>& fingerprint() const {
    return fingerprint_;
  }

 private:
  friend class Entry;
  struct Tree;

  std::optional<double> constant(const std::string& name);
  void read_data();
  std::string store_array(const std::string& change);

  std::filesystem::path file_;
  std::unique_ptr<Tree> tree_;
  std::map<std::string, std::optional<double>> constants_;  // empty while being worked out
  std::map<std::string, Quantity> quantities_;              // the constants that have units
  std::map<std::string, NamedData> data_;
  std::optional<double> fixed_time_;
  int depth_ = 0;  // of constants being worked out
  std::vector<std::string> notes_;
  std::map<std::string, std::string> fingerprint_;
  std::map<std::string, std::string> inputs_;
  /// The overrides' arrays, by the name that stands for each.
  std::map<std::string, std::shared_ptr<const std::string>> arrays_;
  std::map<std::string, std::vector<Quantity>> species_units_;
};

}  // namespace poreweave
