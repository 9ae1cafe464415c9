#pragma once

#include "weir/archive/print.h"

namespace weir::archive {

/// Rows of named cells, as an aligned table, CSV or JSON lines.
class Sheet {
 public:
  struct Heading {
    std::string_view name;
    bool numeric = false;  ///< set to the right in a table, and not quoted in JSON
  };

  Sheet(Format format, Printer::Output output) : format_(format), output_(std::move(output)) {}

  Format format() const { return format_; }
  void begin(std::vector<Heading> headings);

  // Each adds the next cell. The last of a row ends it.
  /// Text that the program made, which needs no escapes.
  void plain(std::string_view text);
  /// Text from a rule or a packet.
  void foreign(std::string_view text);
  void number(uint64_t value);
  void address(const Address& value);
  void time(int64_t ms);

  /// A whole line of JSON.
  void line(FunctionRef<void(JsonWriter&)> write);
  void finish();

 private:
  void end_cell();
  void lay_out();

  Format format_;
  Printer::Output output_;
  std::vector<Heading> headings_;
  size_t column_ = 0;
  std::string text_;
  std::string scratch_;
  // A table's rows wait here, so that its columns can be as wide as they need.
  std::string cells_;
  std::vector<uint32_t> cell_ends_;
  std::vector<size_t> widths_;
  int64_t second_ = -1;  ///< the last that was printed, since neighbours tend to share it
  std::string second_text_;
};

/// "2024-05-06 07:08:09.123", in UTC.
std::string format_millis(int64_t ms);

}  // namespace weir::archive
