#include <fmt/format.h>

#include "core/error.hpp"
#include "io/case/entry.hpp"
#include "io/case/syntax.hpp"
#include "io/case/toml.hpp"
#include "io/files.hpp"

namespace poreweave {
namespace {

/// A shell strips quotes, so a value that is not TOML is taken as a string.
toml::table parse_override(const std::string& text) {
  const std::size_t equals = text.find('=');
  if (equals != std::string::npos) {
    for (const std::string& line :
         {text, fmt::format("{}='{}'", text.substr(0, equals), text.substr(equals + 1))}) {
      try {
        return toml::parse(line, override_source);
      } catch (const toml::parse_error&) {
        continue;
      }
    }
  }
  throw InputError(fmt::format("--set {}", text), "expected key.path=VALUE, as in time.step=0.5");
}

void require_name(const Entry& entry, const std::string& kind) {
  const std::string& name = entry.key();
  const bool word =
      !name.empty() && std::isdigit(static_cast<unsigned char>(name[0])) == 0 &&
      std::ranges::all_of(name, [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; });
  if (!word)
    entry.fail(fmt::format("a {}'s name takes letters, digits and _, and no digit first", kind));
  if (name == "x" || name == "y" || name == "z" || name == "t" || name == "pi") {
    entry.fail("x, y, z, t and pi have a meaning already; choose another name");
  }
}

void merge(toml::table& from, toml::table& into) {
  for (auto&& entry : from) {
    toml::table* deeper = entry.second.as_table();
    toml::table* target = into[entry.first].as_table();
    if (deeper != nullptr && !deeper->is_inline() && target != nullptr) {
      merge(*deeper, *target);
    } else {
      entry.second.visit(
          [&](auto& value) { into.insert_or_assign(entry.first, std::move(value)); });
    }
  }
}

}  // namespace

struct Document::Tree {
  toml::table table;
};

Document::Document(std::string_view text, std::filesystem::path file,
                   const std::vector<std::string>& overrides)
    : file_(std::move(file)), tree_(std::make_unique<Tree>()) {
  try {
    tree_->table = toml::parse(plain_syntax(text), file_.string());
  } catch (const toml::parse_error& error) {
    throw InputError(
        fmt::format("{}:{}", file_.string(), error.source().begin.line),
        fmt::format("{}{}", error.description(),
                    syntax_advice(text, error.source().begin.line, error.description())));
  }
  for (const std::string& line : overrides) {
    toml::table change = parse_override(store_array(line));
    merge(change, tree_->table);
  }
  for (const Entry& entry : root()["constants"].members()) {
    require_name(entry, "constant");
    constant(entry.key());
  }
  read_data();
}

// Keeps an override's array, and puts a name in its place. Equal arrays get the same name, so that
// a window is recognised as a crop of its scan.
std::string Document::store_array(const std::string& change) {
  const std::size_t equals = change.find(array_mark);
  if (equals == std::string::npos) return change;
  const auto bytes = std::make_shared<const std::string>(change, equals + 1);
  const std::string name =
      fmt::format("array {:08x}-{}", checksum(std::as_bytes(std::span(*bytes))), bytes->size());
  arrays_.try_emplace(name, bytes);
  return fmt::format("{}='{}'", change.substr(0, equals), name);
}

void Document::read_data() {
  std::map<std::string, NamedData> all;
  for (const std::string kind : {"series", "field"}) {
    for (const Entry& table : root()[kind].members()) {
      require_name(table, kind);
      if (constants_.contains(table.key()) || all.contains(table.key()))
        table.fail("a constant or a series has that name too; rename one");
      all[table.key()] =
          kind == "series" ? read_series(table) : read_gridded_field(table, root()["subdomain"]);
    }
  }
  data_ = std::move(all);
}

Document::~Document() = default;

Entry Document::root() { return {*this, static_cast<const toml::node*>(&tree_->table)}; }

std::optional<double> Document::constant(const std::string& name) {
  const Entry entry = root()["constants"][name];
  if (!entry) return std::nullopt;
  const auto [known, fresh] = constants_.try_emplace(name);
  if (++depth_ > 100) entry.fail("constants may depend on each other at most 100 deep");
  if (fresh) known->second = entry.in("*").number(Range::any);
  --depth_;
  if (!known->second) entry.fail("it is defined in terms of itself");
  return known->second;
}

}  // namespace poreweave
