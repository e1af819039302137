#include "io/output/checkpoint.hpp"

#include <bit>
#include <fmt/format.h>
#include <utility>

#include "core/error.hpp"

namespace poreweave {
namespace {

static_assert(std::endian::native == std::endian::little);
constexpr std::string_view heading = "poreweave checkpoint 1\n";

class Writer final : public Archive {
 public:
  explicit Writer(const std::filesystem::path& path) : file_(path) {}

  [[nodiscard]] bool restores() const override { return false; }
  void bytes(std::span<std::byte> data) override {
    sum_ = checksum(data, sum_);
    file_.append({reinterpret_cast<const char*>(data.data()), data.size()});
  }
  void close() {
    std::uint32_t sum = sum_;
    (*this)(sum);
    file_.write("");
  }

 private:
  OutputFile file_;
  std::uint32_t sum_ = 0;
};

class Reader final : public Archive {
 public:
  explicit Reader(const std::filesystem::path& path)
      : origin_(path.string()),
        file_(open_input(path, "--resume")),
        left_(std::filesystem::file_size(path)) {
    std::string start(heading.size(), '\0');
    bytes(std::as_writable_bytes(std::span(start)));
    const std::uintmax_t after_heading = left_;
    std::uint32_t sum = checksum(std::as_bytes(std::span(start)));
    std::vector<std::byte> block(1U << 20U);
    while (left_ > sizeof sum) {
      block.resize(std::min<std::uintmax_t>(block.size(), left_ - sizeof sum));
      bytes(block);
      sum = checksum(block, sum);
    }
    std::uint32_t stored = 0;
    (*this)(stored);
    if (stored != sum) damaged();
    if (start != heading) throw InputError(origin_, "a later version of poreweave wrote it");
    left_ = after_heading;
    if (fseeko(file_.get(), heading.size(), SEEK_SET) != 0) damaged();
  }

  [[nodiscard]] bool restores() const override { return true; }
  void bytes(std::span<std::byte> data) override {
    if (data.size() > left_ ||
        (!data.empty() && std::fread(data.data(), 1, data.size(), file_.get()) != data.size()))
      damaged();
    left_ -= data.size();
  }
  void expect(std::uint64_t value, const char* what) override {
    std::uint64_t stored = 0;
    (*this)(stored);
    if (stored != value) differs(what, std::to_string(stored), std::to_string(value));
  }

  [[noreturn]] void differs(const std::string& what, const std::string& then,
                            const std::string& now) const {
    throw InputError(
        origin_, fmt::format("it is from another case: {} was {}, and is now {}", what, then, now));
  }

 private:
  [[noreturn]] void damaged() const {
    throw InputError(origin_,
                     "the checkpoint is damaged: its checksum does not match; run without --resume "
                     "to start again");
  }

  std::string origin_;
  File file_;
  std::uintmax_t left_;
};

}  // namespace

void draft_checkpoint(const std::filesystem::path& path, Fingerprint fingerprint,
                      const StateKeeper& keep) {
  try {
    Writer writer(draft_of(path));
    std::string start(heading);
    writer.bytes(std::as_writable_bytes(std::span(start)));
    writer(fingerprint);
    keep(writer);
    writer.close();
  } catch (const RunError&) {
    std::error_code ignored;
    std::filesystem::remove(draft_of(path), ignored);
    throw;
  }
}

void read_checkpoint(const std::filesystem::path& path, const Fingerprint& fingerprint,
                     const StateKeeper& keep) {
  Reader reader(path);
  Fingerprint stored;
  reader(stored);
  const auto value = [](const Fingerprint& of, const std::string& key) {
    return of.contains(key) ? fmt::format("\"{}\"", of.at(key)) : "not given";
  };
  for (const Fingerprint* keys : {&fingerprint, &std::as_const(stored)}) {
    for (const auto& [key, unused] : *keys) {
      if (value(stored, key) != value(fingerprint, key))
        reader.differs(key, value(stored, key), value(fingerprint, key));
    }
  }
  keep(reader);
}

}  // namespace poreweave
