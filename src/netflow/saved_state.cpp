// The state file: "weirnf1\n", entries, and the CRC-32 of all before it. An entry is a kind, an ExporterKey,
// a 32-bit length and that many bytes. Numbers are big-endian.
#include <zlib.h>

#include "big_endian.h"
#include "exporters.h"
#include "weir/base/error.h"

namespace weir::netflow {
namespace {

constexpr std::string_view kStateMagic = "weirnf1\n";

enum class EntryKind : uint8_t { data_template, options_template, options, waiting_set };

void append_entry(std::string& out, EntryKind kind, const ExporterKey& key, std::string_view body) {
  append_be(out, static_cast<uint8_t>(kind), key.address.high, key.address.low, key.domain, key.version,
            key.port, key.id, static_cast<uint32_t>(body.size()));
  out += body;
}

uint32_t state_checksum(std::string_view bytes) { return ::crc32_z(0, as_bytes(bytes).data(), bytes.size()); }

}  // namespace

std::string Exporters::save(bool with_waiting) {
  std::string out(kStateMagic);
  templates_.for_each([&](const ExporterKey& key, const KeptTemplate& kept) {
    std::string body(as_text(kept.layout->definition()));
    append_be(body, to_micros(kept.received));
    append_entry(out, kept.layout->is_options() ? EntryKind::options_template : EntryKind::data_template, key,
                 body);
  });
  options_.for_each([&](const ExporterKey& key, const Options& options) {
    const SamplingRate rate = options.rate.value_or(SamplingRate{0, 0});
    std::string body;
    append_be(body, rate.sampled, rate.of, options.init_ms);
    append_entry(out, EntryKind::options, key, body);
  });
  for (const WaitingSet& set : waiting_.all()) {
    if (!with_waiting) break;
    std::string body;
    append_be(body, set.clock.export_ms, set.clock.uptime_ms, to_micros(set.arrived));
    append_entry(out, EntryKind::waiting_set, set.key, body.append(set.bytes));
  }
  append_be(out, state_checksum(out));
  unsaved_ = false;
  return out;
}

void Exporters::restore(std::string_view saved) {
  if (!saved.starts_with(kStateMagic)) throw Error("not a NetFlow state file of this version");
  const std::string_view content = saved.substr(0, saved.size() - 4);
  if (Cursor(as_bytes(saved.substr(content.size()))).be32() != state_checksum(content)) {
    throw Error("its checksum is wrong");
  }
  Cursor entries(as_bytes(content));
  entries.skip(kStateMagic.size());
  while (!entries.empty()) {
    const auto kind = static_cast<EntryKind>(entries.u8());
    const ExporterKey key{
        {entries.be64(), entries.be64()}, entries.be32(), entries.be16(), entries.be16(), entries.be64()};
    Cursor body = entries.sub(entries.be32());
    if (kind == EntryKind::options) {
      const SamplingRate rate{body.be32(), body.be32()};
      options_.put(
          key, {rate.sampled != 0 ? std::optional(rate) : std::nullopt, static_cast<int64_t>(body.be64())});
    } else if (kind == EntryKind::waiting_set) {
      const ExportClock clock{static_cast<int64_t>(body.be64()), body.be32()};
      const Timestamp arrived = from_micros(static_cast<int64_t>(body.be64()));
      hold({key, clock, arrived, std::string(as_text(body.rest()))});
    } else if (auto layout = Template::parse(body, key.version, kind == EntryKind::options_template)) {
      // The time is optional. A template without one lasts until it is sent again.
      const Timestamp received =
          body.empty() ? Timestamp::max() : from_micros(static_cast<int64_t>(body.be64()));
      keep_template(key, {std::make_shared<const Template>(std::move(*layout)), received});
    }
  }
  // The file must lose its waiting data soon, or a crash would have it decoded twice.
  unsaved_ = !waiting_.all().empty();
}

}  // namespace weir::netflow
