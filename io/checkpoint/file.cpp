#include "io/checkpoint/file.hpp"

#include <bit>
#include <fmt/format.h>
#include <fstream>
#include <utility>

#include "core/assert.hpp"
#include "core/error.hpp"

namespace poreweave {
namespace {

static_assert(std::endian::native == std::endian::little);
constexpr std::size_t block_bytes = 1U << 20U;

std::string heading_of(int format) { return fmt::format("poreweave checkpoint {}\n", format); }

struct MemoryWriter final : Archive {
  std::vector<std::byte> held;

  [[nodiscard]] bool reading() const override { return false; }
  void bytes(std::span<std::byte> data) override {
    held.insert(held.end(), data.begin(), data.end());
  }
};

/// Holds a checkpoint in memory: the bytes that are known now, and between them the serializers
/// that will give the rest.
class DeferredWriter final : public Archive {
 public:
  [[nodiscard]] bool reading() const override { return false; }
  [[nodiscard]] bool defers() const override { return true; }
  void bytes(std::span<std::byte> data) override {
    // A large array gets a piece of its own, or it would be copied each time that the piece grows.
    if (data.size() >= block_bytes) pieces_.emplace_back();
    pieces_.back().held.insert(pieces_.back().held.end(), data.begin(), data.end());
    if (data.size() >= block_bytes) pieces_.emplace_back();
  }
  void hosted(int /*host*/, const Serializer& serialize_state) override {
    MemoryWriter state;
    serialize_state(state);
    split<std::byte>(state.held);
  }
  void later(const Serializer& serialize) override {
    pieces_.back().then = serialize;
    pieces_.emplace_back();
  }

  void empty_into(Archive& file) {
    for (Piece& each : pieces_) {
      Piece piece = std::exchange(each, {});
      file.bytes(piece.held);
      if (piece.then) piece.then(file);
    }
  }

 private:
  struct Piece {
    std::vector<std::byte> held;
    Serializer then;
  };

  std::vector<Piece> pieces_{1};
};

class Writer final : public Archive {
 public:
  explicit Writer(const std::filesystem::path& path) {
    if (ranks::is_root()) file_.emplace(path);
  }

  [[nodiscard]] bool reading() const override { return false; }
  void bytes(std::span<std::byte> data) override {
    if (!file_) return;
    sum_ = checksum(data, sum_);
    file_->append({reinterpret_cast<const char*>(data.data()), data.size()});
  }
  void hosted(int host, const Serializer& serialize_state) override {
    MemoryWriter state;
    if (host == ranks::self()) serialize_state(state);
    split<std::byte>(state.held);
  }
  void close() {
    std::uint32_t sum = sum_;
    as<std::uint32_t>(sum);
    if (file_) file_->write("");
  }

 private:
  void parts(std::span<std::byte> own) override {
    const std::vector<std::size_t> sizes = ranks::gather(own.size());
    bytes(own);
    std::vector<std::byte> block;
    for (int rank = 1; rank < ranks::count(); ++rank) {
      for (std::size_t first = 0; first < sizes[rank]; first += block_bytes) {
        const std::size_t size = std::min(block_bytes, sizes[rank] - first);
        if (ranks::is_root()) {
          block.resize(size);
          ranks::post({}, std::array{ranks::Message{rank, block}});
        } else if (rank == ranks::self()) {
          ranks::post(std::array{ranks::Message{0, own.subspan(first, size)}}, {});
        }
        ranks::complete();
        bytes(block);
      }
    }
  }

  std::optional<OutputFile> file_;  // on the root rank
  std::uint32_t sum_ = 0;
};

/// Each rank reads what is the same on all, and its own parts.
class Reader final : public Archive {
 public:
  explicit Reader(const std::filesystem::path& path)
      : format_(format_of(path).value_or(latest_format)),
        heading_(heading_of(format_)),
        origin_(path.string()),
        file_(open_input(path, "--resume")),
        left_(std::filesystem::file_size(path)) {
    if (ranks::is_root()) verify();
    ranks::barrier();
    left_ = std::filesystem::file_size(path);
    if (fseeko(file_.get(), 0, SEEK_SET) != 0) damaged();
    skip(heading_.size());
  }

  [[nodiscard]] int format() const override { return format_; }
  [[nodiscard]] bool reading() const override { return true; }
  [[nodiscard]] bool at_end() const override { return left_ == sizeof(std::uint32_t); }
  void bytes(std::span<std::byte> data) override {
    if (data.size() > left_ ||
        (!data.empty() && std::fread(data.data(), 1, data.size(), file_.get()) != data.size()))
      damaged();
    left_ -= data.size();
  }
  void expect(std::uint64_t value, const char* what) override {
    std::uint64_t stored = 0;
    as<std::uint64_t>(stored);
    if (stored != value)
      throw mismatch(origin_, what, std::to_string(stored), std::to_string(value));
  }

  void hosted(int host, const Serializer& serialize_state) override {
    std::uint64_t size = 0;
    as<std::uint64_t>(size);
    host == ranks::self() ? serialize_state(*this) : skip(size);
  }

 private:
  void verify() {
    std::string start(heading_.size(), '\0');
    bytes(std::as_writable_bytes(std::span(start)));
    std::uint32_t sum = checksum(std::as_bytes(std::span(start)));
    std::vector<std::byte> block(block_bytes);
    while (left_ > sizeof sum) {
      block.resize(std::min<std::uintmax_t>(block.size(), left_ - sizeof sum));
      bytes(block);
      sum = checksum(block, sum);
    }
    std::uint32_t stored = 0;
    as<std::uint32_t>(stored);
    if (stored != sum) damaged();
    if (start != heading_) throw InputError(origin_, "a later version of poreweave wrote it");
  }

  void skip(std::uintmax_t count) {
    if (count > left_ || fseeko(file_.get(), static_cast<off_t>(count), SEEK_CUR) != 0) damaged();
    left_ -= count;
  }

  void parts(std::span<std::byte> own) override {
    const std::vector<std::size_t> starts = ranks::starts(own.size());
    skip(starts[ranks::self()]);
    bytes(own);
    skip(starts.back() - starts[ranks::self() + 1]);
  }

  [[noreturn]] void damaged() const {
    throw InputError(origin_,
                     "the checkpoint is damaged: its checksum does not match; run without --resume "
                     "to start again");
  }

  int format_;
  std::string heading_;
  std::string origin_;
  File file_;
  std::uintmax_t left_;
};

}  // namespace

void draft_archive(const std::filesystem::path& path, const Serializer& serialize) {
  try {
    Writer writer(draft_of(path));
    std::string start = heading_of(latest_format);
    writer.bytes(std::as_writable_bytes(std::span(start)));

    serialize(writer);
    writer.close();
  } catch (const RunError&) {
    std::error_code ignored;
    std::filesystem::remove(draft_of(path), ignored);
    throw;
  }
}

std::function<void()> hold_archive(const std::filesystem::path& path, const Serializer& serialize) {
  PW_ASSERT(ranks::count() == 1);
  const auto held = std::make_shared<DeferredWriter>();
  serialize(*held);
  return [=] { draft_archive(path, [&](Archive& file) { held->empty_into(file); }); };
}

void read_archive(const std::filesystem::path& path, const Serializer& serialize) {
  Reader reader(path);
  serialize(reader);
}

std::optional<int> format_of(const std::filesystem::path& path) {
  std::string start(heading_of(latest_format).size(), '\0');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  for (int format = 1; format <= latest_format; ++format) {
    if (start.starts_with(heading_of(format))) return format;
  }
  return std::nullopt;
}

InputError mismatch(const std::filesystem::path& path, const std::string& what,
                    const std::string& then, const std::string& now) {
  return {path.string(),
          fmt::format("it is from another case: {} was {}, and is now {}", what, then, now)};
}

}  // namespace poreweave
