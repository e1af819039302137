#include "io/case/entry.hpp"

#include <fmt/format.h>

#include "core/error.hpp"
#include "core/tolerances.hpp"
#include "io/case/comparisons.hpp"
#include "io/case/toml.hpp"
#include "io/files.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

toml::node_view<const toml::node> view(const void* node) {
  return toml::node_view(static_cast<const toml::node*>(node));
}

bool from_command_line(const toml::source_region& source) {
  return !source.path || *source.path == override_source;
}

}  // namespace

std::string Entry::origin() const {
  std::string place = document_->file_.string();
  if (overridden_) {
    place += fmt::format(" ({})", override_source);
  } else if (position_.first > 0) {
    place += fmt::format(":{}", position_.first);
  }
  return path_.empty() ? place : place + ": " + path_;
}

void Entry::fail(const std::string& cause) const { throw InputError(origin(), cause); }

void Entry::note(const std::string& text) const {
  const std::string line = origin() + ": " + text;
  if (std::ranges::count(document_->notes_, line) == 0) document_->notes_.push_back(line);
}

void Entry::expected(const std::string& kind) const {
  fail(node_ == nullptr ? "is missing; it takes " + kind : "must be " + kind);
}

Entry Entry::in(const char* units) const {
  Entry copy = *this;
  copy.units_ = units;
  return copy;
}

const std::vector<Quantity>& Entry::units_of(const std::string& species) const {
  return document_->species_units_[species];
}

Entry Entry::of_species(const std::string& name, double molar_mass, bool is_molar) const {
  Entry copy = *this;
  copy.species_ = name;
  copy.molar_mass_ = molar_mass;
  copy.is_molar_ = is_molar;
  return copy;
}

double Entry::per_mole(const Quantity& quantity) const {
  const auto [metres, seconds, kilograms, moles] = quantity.powers;
  if (!species_.empty() && metres == -3 && (seconds == 0 || seconds == -1))
    document_->species_units_[species_].push_back(quantity);
  if (kilograms != 1 || moles != 0 || metres > -2 || seconds < -1) return 1;
  if (molar_mass_ == 0 && is_molar_)
    fail(
        "it is given by mass, and this case's chemistry counts moles; give the species a "
        "molar_mass, or use a unit like mM");
  return molar_mass_ > 0 ? 1 / molar_mass_ : 1;
}

void Entry::record(const std::string& value) const {
  if (node_ != nullptr) document_->fingerprint_[path_] = value;
}

std::vector<std::string>& Entry::notes() const { return document_->notes_; }

bool Entry::is_word(const std::string& word) const {
  if (!view(node_).is_string() || lower_case(text()) != word) return false;
  record(word);
  return true;
}

std::optional<Quantity> Entry::quantity_in(const std::string& written,
                                           std::span<const std::string> species) const {
  const Entry root = document_->root();
  return parse_quantity(written, origin(), [&](const std::string& name) {
    return root["constants"][name] || root["series"][name] || root["field"][name] ||
           std::ranges::count(species, name) > 0;
  });
}

std::optional<Quantity> Entry::quantity(std::span<const std::string> species) const {
  if (!view(node_).is_string()) return std::nullopt;
  const auto named = document_->quantities_.find(text());
  return named != document_->quantities_.end() ? named->second : quantity_in(text(), species);
}

std::optional<Quantity> Entry::unit() const {
  if (node_ == nullptr) return std::nullopt;
  const std::optional<Quantity> one =
      text() == "1" ? Quantity{} : parse_quantity("1 " + text(), origin());
  if (!one) expected("a unit, as \"m/d\"");
  require_dimension(*one, units_, text(), origin());
  return one;
}

bool Entry::is_table() const { return view(node_).is_table(); }
bool Entry::is_array() const { return view(node_).is_array(); }

Entry Entry::operator[](const std::string& key) const {
  if (node_ != nullptr && !is_table()) expected("a table");
  Entry child = *this;
  child.node_ = view(node_)[key].node();
  child.key_ = key;
  child.path_ = path_.empty() ? key : path_ + "." + key;
  if (child) {
    const toml::source_region& source = view(node_).as_table()->find(key)->first.source();
    child.overridden_ = from_command_line(view(child.node_).node()->source());
    child.position_ = {from_command_line(source) ? UINT_MAX : source.begin.line,
                       source.begin.column};
  }
  return child;
}

std::vector<Entry> Entry::members() const {
  if (node_ == nullptr) return {};
  if (!is_table()) expected("a table");
  std::vector<Entry> all;
  for (const auto& member : *view(node_).as_table())
    all.push_back((*this)[std::string(member.first.str())]);
  std::ranges::stable_sort(all, {}, &Entry::position_);
  return all;
}

void Entry::allow(const std::vector<std::string>& keys, const std::string& what) const {
  for (const Entry& member : members()) {
    if (std::ranges::count(keys, member.key_) == 0) {
      member.fail(fmt::format("unknown {}; {}", what, advice(member.key_, keys)));
    }
  }
}

std::vector<Entry> Entry::items(std::size_t fewest, std::size_t most) const {
  const toml::array* array = view(node_).as_array();
  if (array == nullptr || array->size() < fewest || array->size() > most) {
    expected(fmt::format("a list of {}{} in [ ]{}", fewest,
                         most > fewest ? fmt::format(" to {}", most) : "",
                         array != nullptr ? fmt::format(", and has {}", array->size()) : ""));
  }
  std::vector<Entry> all(array->size(), *this);
  for (std::size_t k = 0; k < all.size(); ++k) {
    all[k].node_ = array->get(k);
    all[k].path_ += fmt::format("[{}]", k);
    all[k].position_.first = array->get(k)->source().begin.line;
  }
  return all;
}

// A number and a unit are never an expression too, so an expression keeps its meaning.
Expression Entry::parse(const std::string& written, std::span<const std::string> species) const {
  if (const std::optional<Quantity> quantity = quantity_in(written, species)) {
    require_dimension(*quantity, units_, written, origin());
    if (path_ == "constants." + key_) document_->quantities_[key_] = *quantity;
    const double value = per_mole(*quantity) * quantity->value;
    record(fmt::format("{}", value));
    return {Expression(value).code(), origin()};
  }
  std::string constants;
  const auto constant = [&](const std::string& name) -> std::optional<Expression> {
    if (const auto found = document_->data_.find(name); found != document_->data_.end()) {
      NamedData& data = found->second;
      data.used = true;
      if (written == name && data.unit) require_dimension(*data.unit, units_, name, origin());
      const double factor = data.unit ? per_mole(*data.unit) : 1;
      return factor != 1 ? factor * data.expression : data.expression;
    }
    const std::optional<double> value = document_->constant(name);
    if (value) constants += fmt::format(", {} = {}", name, *value);
    if (!value || !document_->quantities_.contains(name)) return value;
    if (written == name) require_dimension(document_->quantities_[name], units_, name, origin());
    return *value * per_mole(document_->quantities_[name]);
  };
  const auto parsed = [&](const std::string& typed) {
    const std::string separate = unchained(typed);
    Expression whole = Expression::parse(typed, constant, origin(), species);
    if (separate == typed) return whole;
    constants.clear();
    note(fmt::format("\"{}\" is taken as \"{}\"; write it so, with &&", written, separate));
    return Expression::parse(separate, constant, origin(), species);
  };
  Expression value;
  try {
    value = parsed(written);
    // Typographic signs are replaced only after a failure, since a species' name may hold them.
  } catch (const InputError&) {
    if (plain_signs(written) == written) throw;
    constants.clear();
    value = parsed(plain_signs(written));
  }
  record(value.is_constant() ? fmt::format("{}", value()) : written + constants);
  return value;
}

Expression Entry::field(std::optional<Expression> otherwise) const {
  const Expression value = formula(std::move(otherwise));
  return document_->fixed_time_ ? value.frozen_at(*document_->fixed_time_) : value;
}

Expression Entry::formula(std::optional<Expression> otherwise,
                          std::span<const std::string> species) const {
  if (node_ == nullptr && otherwise) return {otherwise->code(), origin()};
  if (const auto* written = view(node_).as_string()) return parse(written->get(), species);
  if (!view(node_).is_number()) expected("a number, or an expression in quotes");
  const auto* whole = view(node_).as_integer();
  const Expression value =
      whole != nullptr ? static_cast<double>(whole->get()) : view(node_).as_floating_point()->get();
  record(fmt::format("{}", value()));
  return {value.code(), origin()};
}

void Entry::require_steady(const Expression& value) const {
  if (value.varies_in_time()) fail("it cannot depend on t");
}

Expression Entry::steady_field(std::optional<Expression> otherwise) const {
  Expression value = formula(std::move(otherwise));
  require_steady(value);
  return value;
}

double Entry::number(Range range, std::optional<double> otherwise) const {
  const Expression value = formula(otherwise);
  if (!value.is_constant()) fail("must be one number, so it cannot depend on x, y, z or t");
  return value.checked(Point{}, 0, range);
}

int Entry::integer(int least, int most, std::optional<int> otherwise) const {
  const double value = number(Range::any, otherwise);
  const double whole = std::round(value);
  if (std::abs(value - whole) > rounding_margin * std::abs(value) || whole < least ||
      whole > most) {
    fail(fmt::format("is {:g}, but must be a whole number from {} to {}", value, least, most));
  }
  return static_cast<int>(whole);
}

bool Entry::flag(bool otherwise) const {
  if (node_ != nullptr && !view(node_).is_boolean()) expected("true or false");
  record(view(node_).value_or(false) ? "true" : "false");
  return view(node_).value_or(otherwise);
}

std::string Entry::text() const {
  if (!view(node_).is_string()) expected("text in quotes");
  return view(node_).as_string()->get();
}

std::string Entry::setting() const {
  record(text());
  return text();
}

// A case that was written on Windows may separate its folders by backslashes.
std::filesystem::path Entry::path() const {
  std::string name = text();
  std::error_code ignored;
  if (document_->arrays_.contains(name)) return name;
  if (!std::filesystem::exists(document_->file_.parent_path() / name, ignored)) {
    if (const std::string advice = windows_path_advice(name); !advice.empty()) fail(advice);
    std::ranges::replace(name, '\\', '/');
  }
  (void)std::filesystem::status(document_->file_.parent_path() / name, ignored);
  if (ignored && ignored != std::errc::no_such_file_or_directory)
    fail(fmt::format("cannot read \"{}\": {}", name, ignored.message()));
  document_->inputs_.try_emplace((document_->file_.parent_path() / name).string(), origin());
  return document_->file_.parent_path() / name;
}

ImageFile Entry::image_file() const {
  const auto array = document_->arrays_.find(text());
  return {path(), origin(), array != document_->arrays_.end() ? array->second : nullptr};
}

Point Entry::point(int dimension) const {
  Point x;
  std::ranges::transform(in("m").items(dimension, dimension), x.begin(),
                         [](const Entry& item) { return item.number(Range::any); });
  return x;
}

std::string Entry::name() const {
  if (key_.empty() ||
      std::ranges::any_of(key_, [](unsigned char letter) { return letter < ' '; })) {
    fail("a name cannot be empty, or hold a line break or another control character");
  }
  return key_;
}

std::size_t Entry::word_among(const std::vector<std::string>& words) const {
  if (node_ == nullptr) fail("is missing; " + advice("", words));
  const auto found = std::ranges::find(words, lower_case(text()), lower_case);
  if (found == words.end())
    fail(fmt::format("cannot be \"{}\"; {}", text(), advice(text(), words)));
  record(*found);
  return found - words.begin();
}

}  // namespace poreweave
