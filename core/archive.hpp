// State on its way to storage or back. A class lists its state once, in `serialize`, for both ways.
// Unless it says otherwise, that state is the same on all ranks.
#pragma once

#include <cstdint>
#include <cstring>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "core/ranks/collectives.hpp"

namespace poreweave {

class Archive {
 public:
  virtual ~Archive() = default;

  [[nodiscard]] virtual bool restores() const = 0;
  virtual void bytes(std::span<std::byte> data) = 0;
  /// Something that the case fixes. When restoring, another value means another case.
  virtual void expect(std::uint64_t value, const char* /*what*/) { serialize(value); }

  template <class... Parts>
  void operator()(Parts&... parts) {
    (serialize(parts), ...);
  }

  /// Values whose number the case fixes.
  template <class T>
  void fixed(std::span<T> values) {
    expect(values.size(), "the number of unknowns");
    bytes(std::as_writable_bytes(values));
  }

  /// The same, where each rank has the next part. The parts may be cut anew between the two ways.
  template <class T>
  void split(std::span<T> own) {
    expect(ranks::sum(own.size()), "the number of unknowns");
    parts(std::as_writable_bytes(own));
  }
  /// State that only one rank has, and need not be the same rank both ways.
  virtual void hosted(int /*host*/, const std::function<void(Archive&)>& serialize_state) {
    serialize_state(*this);
  }

 protected:
  virtual void parts(std::span<std::byte> own) { bytes(own); }

 private:
  template <class T>
  void serialize(T& value) {
    if constexpr (std::is_arithmetic_v<T>) {
      bytes(std::as_writable_bytes(std::span(&value, 1)));
    } else if constexpr (requires { value.serialize(*this); }) {
      value.serialize(*this);
    } else {
      serialize_items(value);
    }
  }

  template <class Container>
  void serialize_items(Container& items) {
    if constexpr (requires { items.resize(0); }) {
      std::uint64_t size = items.size();
      serialize(size);
      items.resize(size);
    }
    if constexpr (std::is_arithmetic_v<typename Container::value_type>) {
      bytes(std::as_writable_bytes(std::span(items)));
    } else {
      for (auto& item : items) serialize(item);
    }
  }

  void serialize(std::vector<bool>& flags) {
    std::uint64_t size = flags.size();
    std::vector<std::uint8_t> packed((size + 7) / 8);
    for (std::size_t k = 0; k < size; ++k) packed[k / 8] |= flags[k] ? 1U << k % 8 : 0U;
    (*this)(size, packed);
    flags.resize(size);
    for (std::size_t k = 0; k < size && restores(); ++k)
      flags[k] = (packed[k / 8] >> k % 8 & 1U) != 0;
  }

  template <class T>
  void serialize(std::optional<T>& value) {
    bool present = value.has_value();
    serialize(present);
    if (restores()) value = present ? std::optional(T{}) : std::nullopt;
    if (present) serialize(*value);
  }

  template <class A, class B>
  void serialize(std::pair<A, B>& pair) {
    (*this)(pair.first, pair.second);
  }

  template <class Key, class Value>
  void serialize(std::map<Key, Value>& map) {
    std::vector<std::pair<Key, Value>> entries(map.begin(), map.end());
    serialize(entries);
    map = {entries.begin(), entries.end()};
  }
};

/// Takes state until it is turned round, and then gives it back.
class MemoryArchive final : public Archive {
 public:
  void turn_round() { restores_ = true; }
  [[nodiscard]] bool restores() const override { return restores_; }
  [[nodiscard]] std::vector<std::byte>& held() { return held_; }

  void bytes(std::span<std::byte> data) override {
    if (!restores_) held_.insert(held_.end(), data.begin(), data.end());
    if (restores_ && !data.empty()) std::memcpy(data.data(), &held_[given_], data.size());
    given_ += restores_ ? data.size() : 0;
  }

 private:
  std::vector<std::byte> held_;
  std::size_t given_ = 0;
  bool restores_ = false;
};

/// Gives all ranks the host's value.
template <class T>
void share_from(int host, T& value) {
  if (ranks::count() == 1) return;
  MemoryArchive archive;
  if (host == ranks::self()) archive(value);
  archive.held() = ranks::concatenated(std::move(archive.held()));
  archive.turn_round();
  archive(value);
}

}  // namespace poreweave
