#pragma once

#include <map>
#include <span>

#include "codec.h"
#include "encoding.h"
#include "weir/archive/results.h"

// What an alert has beyond its columns is kept in pages: compressed runs of rows, with each rule once a page.
namespace weir::archive {

/// Longer texts and evidence are cut.
inline constexpr size_t kLongestAlertText = 64 * kKiB - 1;
inline constexpr size_t kLargestPage = kMiB;

/// An alert on its way to the writer.
struct StagedAlert {
  event::FlowRecord row;
  uint32_t sid = 0;
  uint8_t severity = 0;
  Buffer rule;
  Buffer details;

  static StagedAlert from(const event::Alert& alert);
  size_t memory() const { return sizeof(StagedAlert) + rule.capacity() + details.capacity(); }
};

struct AlertPage {
  uint32_t rows = 0;
  uint32_t raw_size = 0;
  Buffer bytes;  ///< compressed, unless there are `raw_size` of them
};

class AlertPageWriter {
 public:
  AlertPageWriter(Codec codec, Compressor& compressor) : codec_(codec), compressor_(compressor) {}

  void append(const StagedAlert& alert);
  /// Closes the page that is filling.
  std::span<const AlertPage> finish();
  size_t bytes() const { return closed_bytes_ + open_.size(); }
  void clear();

 private:
  Codec codec_;
  Compressor& compressor_;
  std::vector<AlertPage> closed_;
  size_t closed_bytes_ = 0;
  Buffer open_;
  uint32_t open_rows_ = 0;
  std::map<std::string, uint16_t, std::less<>> open_rules_;
};

/// The rows of one decompressed page.
class AlertPageReader {
 public:
  /// False unless `raw` is `rows` sound entries.
  bool load(Buffer raw, uint32_t rows);
  /// Fills in all that is not in a column. The time gains its microseconds.
  void read(uint32_t row, Alert& alert) const;
  /// Fills in the rule and the details as they were staged.
  void read(uint32_t row, StagedAlert& alert) const;

 private:
  struct Entry {
    Bytes rule;
    Bytes details;
  };

  Buffer raw_;
  std::vector<Entry> entries_;
};

}  // namespace weir::archive
