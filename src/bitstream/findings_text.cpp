#include <fmt/format.h>

#include <algorithm>

#include "weir/bitstream/findings.h"

namespace weir::bitstream {
namespace {

constexpr size_t kRowBytes = 8;
constexpr size_t kCellWidth = 9;  ///< of a byte, with its left border
constexpr size_t kShownAssociations = 12;
constexpr size_t kShownValues = 4;

std::string percent(double share) {
  return fmt::format("{:.{}f}%", 100 * share, share < 0.1 || (share > 0.99 && share < 1) ? 1 : 0);
}

std::string shorten(std::string text, size_t width) {
  if (text.size() > width) text.replace(width - 2, std::string::npos, "..");
  return text;
}

/// The label of the part of `field` that lies in one row.
std::string cell_label(const Field& field, size_t byte, size_t bytes) {
  if (field.type == Field::Type::constant)
    return field.values[0].value.substr(2 * byte - field.offset / 4, 2 * bytes);
  if (byte * 8 != field.offset) return "...";
  return std::string(field.type == Field::Type::enumeration && bytes == 1 ? "enum" : name_of(field.type));
}

/// Boxes as in an RFC, eight bytes a row. A side is open where a field goes on in another row.
std::string draw_layout(const Kind& kind) {
  std::vector<Field> fields = kind.fields;
  size_t end = fields.empty() ? 0 : (fields.back().offset + fields.back().length) / 8;
  const bool has_payload = kind.max_bytes > end;
  if (has_payload) {
    Field& payload = fields.emplace_back();
    payload.offset = static_cast<uint32_t>(end * 8);
    payload.length = static_cast<uint32_t>((kRowBytes - end % kRowBytes) * 8);
    end += payload.length / 8;
  }
  const auto border = [](size_t bytes) {
    std::string line = "       +";
    for (size_t i = 0; i < bytes; ++i) line += std::string(kCellWidth - 1, '-') + '+';
    return line + '\n';
  };

  std::string out = border(std::min(kRowBytes, end));
  auto field = fields.begin();
  for (size_t row = 0; row < end; row += kRowBytes) {
    const size_t row_end = std::min(row + kRowBytes, end);
    out += fmt::format("{:6} {}", row, field->offset / 8 == row ? '|' : ':');
    for (size_t byte = row; byte < row_end;) {
      const size_t field_end = (field->offset + field->length) / 8;
      const size_t bytes = std::min(field_end, row_end) - byte;
      const bool is_payload = has_payload && field + 1 == fields.end();
      out += fmt::format("{:^{}}{}", is_payload ? "payload" : cell_label(*field, byte, bytes),
                         bytes * kCellWidth - 1, field_end > row_end || is_payload ? ':' : '|');
      byte += bytes;
      if (byte == field_end) ++field;
    }
    out += '\n' + border(row_end - row);
  }
  return out;
}

std::string field_notes(const Field& field) {
  std::vector<std::string> notes;
  if (field.type == Field::Type::enumeration) {
    for (size_t i = 0; i < std::min(kShownValues, field.values.size()); ++i) {
      notes.push_back(
          fmt::format("{} ({})", shorten(field.values[i].value, 18), percent(field.values[i].share)));
    }
    if (field.values.size() > kShownValues)
      notes.push_back(fmt::format("{} more", field.values.size() - kShownValues));
  }
  if (field.type == Field::Type::length) {
    notes.push_back(fmt::format("frame bytes = {}value + {}",
                                field.scale == 1 ? "" : fmt::format("{} * ", field.scale), field.bias));
  }
  if ((field.type == Field::Type::length || field.type == Field::Type::counter) && field.length > 8) {
    notes.emplace_back(field.little_endian ? "little-endian" : "big-endian");
  }
  if (field.swaps_with) notes.push_back(fmt::format("swaps with byte {}", *field.swaps_with / 8));
  if (field.copy_of) notes.push_back(fmt::format("repeats byte {}", *field.copy_of / 8));
  return fmt::format("{}", fmt::join(notes, ", "));
}

std::string describe_kind(const Kind& kind, uint64_t total) {
  std::string out = fmt::format("\nKind {}: {} frames ({}) of {}", kind.id, kind.frames,
                                percent(static_cast<double>(kind.frames) / total), kind.min_bytes);
  if (kind.max_bytes != kind.min_bytes) out += fmt::format(" to {}", kind.max_bytes);
  out += fmt::format(" bytes, first frame {}", kind.first_frame);
  for (size_t i = 0; i < kind.keys.size(); ++i) {
    out += fmt::format("{} {}",
                       i > 0                  ? ","
                       : kind.keys.size() > 1 ? ", told by bytes"
                                              : ", told by byte",
                       kind.keys[i] / 8);
  }
  out += '\n' + draw_layout(kind);
  for (const Field& field : kind.fields) {
    const std::string notes = field_notes(field);
    if (notes.empty()) continue;
    const size_t first = field.offset / 8;
    const std::string place = field.length == 8 ? fmt::format("{}", first)
                                                : fmt::format("{}-{}", first, first + field.length / 8 - 1);
    out += fmt::format("{:>9}  {:<12} {}\n", place, name_of(field.type), notes);
  }
  return out;
}

std::string describe_sequences(const Findings& findings) {
  if (findings.sequences.empty()) return "\nNo sequence is frequent; try a lower --support.\n";
  std::string out = fmt::format("\nFrequent sequences\n{:>4} {:>8} {:>5}  {:<34} {}\n", "#", "support",
                                "bits", "at bit", "sequence");
  for (size_t i = 0; i < findings.sequences.size(); ++i) {
    const Sequence& sequence = findings.sequences[i];
    std::vector<std::string> places;
    for (const auto& position : sequence.positions) {
      if (places.empty() || position.share >= 0.05)
        places.push_back(fmt::format("{} ({})", position.value, percent(position.share)));
    }
    out += fmt::format("{:4} {:>8} {:5}  {:<34} {}\n", i + 1,
                       percent(static_cast<double>(sequence.frames) / findings.frames), sequence.bits.size(),
                       fmt::format("{}", fmt::join(places, ", ")), shorten(sequence.bits.text(), 50));
  }
  return out;
}

std::string describe_associations(const std::vector<Association>& associations) {
  if (associations.empty()) return {};
  std::string out = fmt::format("\nAssociation rules\n{:>10} {:>8} {:>11} {:>6}  {}\n", "rule", "support",
                                "confidence", "lift", "bits apart");
  for (size_t i = 0; i < std::min(kShownAssociations, associations.size()); ++i) {
    const Association& rule = associations[i];
    out +=
        fmt::format("{:>10} {:>8} {:>11} {:6.2f}  {:+} ({})\n",
                    fmt::format("{} => {}", rule.from + 1, rule.to + 1), percent(rule.support),
                    percent(rule.confidence), rule.lift, rule.distance.value, percent(rule.distance.share));
  }
  if (associations.size() > kShownAssociations) {
    out += fmt::format("  and {} more, which --json lists\n", associations.size() - kShownAssociations);
  }
  return out;
}

}  // namespace

std::string to_text(const Findings& findings) {
  std::string out;
  if (findings.sync) {
    out += fmt::format("Sync word {} ({} bits), with {:.2g} of its bits in error\n",
                       findings.sync->word.text(), findings.sync->word.size(), findings.sync->bit_error_rate);
  }
  out += fmt::format("{} frames in {} kind{}", findings.frames, findings.kinds.size(),
                     findings.kinds.size() == 1 ? "" : "s");
  if (findings.unclassified != 0) out += fmt::format(", and {} of no kind", findings.unclassified);
  if (findings.sampled < findings.frames)
    out += fmt::format("; learned from a sample of {}", findings.sampled);
  out += '\n' + describe_sequences(findings) + describe_associations(findings.associations);
  for (const Kind& kind : findings.kinds) out += describe_kind(kind, findings.frames);
  return out;
}

std::string to_rules(const Findings& findings, uint32_t first_sid) {
  std::string out;
  uint32_t sid = first_sid;
  for (const Kind& kind : findings.kinds) {
    out += fmt::format("# Kind {}: {} frames.{}\n", kind.id, kind.frames,
                       kind.signatures.empty() ? " They have no fixed byte to know them by." : "");
    for (const Signature& signature : kind.signatures) {
      out +=
          fmt::format("alert ether any any -> any any (msg:\"Frame of kind {}\"; bits:{}; sid:{}; rev:1;)\n",
                      kind.id, signature.pattern.argument(), sid++);
    }
  }
  return out;
}

}  // namespace weir::bitstream
