// A stream of little-endian values, to a checkpoint or from one, so that one function both writes
// and reads the format. Each call writes its argument, or fills it in if the archive is `reading`.
//
// All ranks make the same calls in the same order. Unless a call says otherwise, its value is the
// same on all ranks.
#pragma once

#include <functional>
#include <optional>

#include "core/ranks/collectives.hpp"

namespace poreweave {

inline constexpr int latest_format = 5;

class Archive {
 public:
  virtual ~Archive() = default;

  /// The file's format. Only the latest format is ever written.
  [[nodiscard]] virtual int format() const { return latest_format; }
  [[nodiscard]] virtual bool reading() const = 0;
  /// Raw bytes, with no count before them.
  virtual void bytes(std::span<std::byte> data) = 0;
  /// When reading: whether only the checksum is left.
  [[nodiscard]] virtual bool at_end() const { return false; }
  /// A uint64 that the case determines. If a file holds another value, reading throws an InputError
  /// that names `what`.
  virtual void expect(std::uint64_t value, const char* /*what*/) { as<std::uint64_t>(value); }
  /// Data that only rank `host` has: their size in bytes, and then what `serialize` makes of them.
  /// Only the host calls `serialize`. The rank that reads need not be the one that wrote.
  virtual void hosted(int /*host*/, const std::function<void(Archive&)>& serialize) {
    serialize(*this);
  }

  /// Whether what is given to `later` is done on another thread, while the run goes on.
  [[nodiscard]] virtual bool defers() const { return false; }
  /// Serializes at this place in the file, but perhaps later and on another thread. So `serialize`
  /// must own all the data that it uses.
  virtual void later(const std::function<void(Archive&)>& serialize) { serialize(*this); }

  /// One value, stored as the type `Stored` whatever the variable's own type.
  template <class Stored, class T>
  void as(T& value) {
    auto stored = static_cast<Stored>(value);
    bytes(std::as_writable_bytes(std::span(&stored, 1)));
    if (reading()) value = static_cast<T>(stored);
  }

  void reals(std::same_as<double> auto&... values) { (as<double>(values), ...); }

  /// A byte that says whether a double follows, and then that double.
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
  /// A uint64 count, and then the items' bytes.
  void list_of(Items& items) {
    resize(items);
    bytes(std::as_writable_bytes(std::span(items)));
  }

  /// As `list_of`, where the case determines the count; see `expect`.
  void fixed(std::span<double> values) {
    expect(values.size(), "the number of unknowns");
    bytes(std::as_writable_bytes(values));
  }

  /// As `fixed`, for an array that is spread over the ranks in their order. This rank has `count`
  /// values, whose bytes are `own`. A file may be read on another number of ranks than wrote it.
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
