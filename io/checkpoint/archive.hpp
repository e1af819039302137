// A stream of little-endian values, to a checkpoint or from one, so that one list serves both ways.
// Unless a call says otherwise, its value is the same on all ranks.
#pragma once

#include <functional>
#include <optional>

#include "core/ranks/collectives.hpp"

namespace poreweave {

inline constexpr int latest_format = 5;

class Archive {
 public:
  virtual ~Archive() = default;

  /// Only the latest is ever written.
  [[nodiscard]] virtual int format() const { return latest_format; }
  [[nodiscard]] virtual bool reading() const = 0;
  virtual void bytes(std::span<std::byte> data) = 0;
  /// When reading: whether only the checksum is left.
  [[nodiscard]] virtual bool at_end() const { return false; }
  /// A uint64 that the case fixes. When reading, another value means another case.
  virtual void expect(std::uint64_t value, const char* /*what*/) { as<std::uint64_t>(value); }
  /// The size in bytes, and then what only one rank has. It need not be the same rank both ways.
  virtual void hosted(int /*host*/, const std::function<void(Archive&)>& serialize) {
    serialize(*this);
  }

  /// Whether what is given to `later` is done on another thread, while the run goes on.
  [[nodiscard]] virtual bool defers() const { return false; }
  /// `serialize` must hold all that it needs.
  virtual void later(const std::function<void(Archive&)>& serialize) { serialize(*this); }

  /// The width is the format's, whatever the variable's.
  template <class Stored, class T>
  void as(T& value) {
    auto stored = static_cast<Stored>(value);
    bytes(std::as_writable_bytes(std::span(&stored, 1)));
    if (reading()) value = static_cast<T>(stored);
  }

  void reals(std::same_as<double> auto&... values) { (as<double>(values), ...); }

  /// A byte that says whether a value follows.
  void optional(std::optional<double>& value) {
    bool present = value.has_value();
    as<std::uint8_t>(present);
    if (reading()) value = present ? std::optional(0.0) : std::nullopt;
    if (present) reals(*value);
  }

  /// A uint64 count, and then each item.
  template <class Items, class Each>
  void list(Items& items, const Each& each) {
    resize(items);
    for (auto& item : items) each(item);
  }

  template <class Stored, class Items>
    requires std::same_as<Stored, typename Items::value_type>
  void list_of(Items& items) {
    resize(items);
    bytes(std::as_writable_bytes(std::span(items)));
  }

  /// As list_of, where the case fixes the count.
  void fixed(std::span<double> values) {
    expect(values.size(), "the number of unknowns");
    bytes(std::as_writable_bytes(values));
  }

  /// The same, where each rank has the next `count` values. The ranks may differ between the ways.
  void split(std::size_t count, std::span<std::byte> own) {
    expect(ranks::sum(count), "the number of unknowns");
    parts(own);
  }

  template <class Stored>
  void split(std::type_identity_t<std::span<Stored>> own) {
    split(own.size(), std::as_writable_bytes(own));
  }

 protected:
  virtual void parts(std::span<std::byte> own) { bytes(own); }

 private:
  template <class Items>
  void resize(Items& items) {
    std::size_t size = items.size();
    as<std::uint64_t>(size);
    if (reading()) items.resize(size);
  }
};

}  // namespace poreweave
