#include "weir/base/json.h"
#include "weir/bitstream/findings.h"

namespace weir::bitstream {
namespace {

void write_field(JsonWriter& json, const Field& field) {
  json.begin_object()
      .field("offset", field.offset)
      .field("length", field.length)
      .field("type", name_of(field.type));
  if (!field.values.empty()) {
    json.begin_array("values");
    for (const auto& common : field.values) {
      json.begin_object().field("value", common.value).field("share", common.share).end_object();
    }
    json.end_array();
  }
  if (field.type == Field::Type::length || field.type == Field::Type::counter) {
    json.field("byte_order", field.little_endian ? "little" : "big");
  }
  if (field.type == Field::Type::length) json.field("scale", field.scale).field("bias", field.bias);
  if (field.swaps_with) json.field("swaps_with", *field.swaps_with);
  if (field.copy_of) json.field("copy_of", *field.copy_of);
  json.end_object();
}

void write_kind(JsonWriter& json, const Kind& kind) {
  json.begin_object()
      .field("id", kind.id)
      .field("frames", kind.frames)
      .field("first_frame", kind.first_frame);
  json.field("min_bytes", kind.min_bytes).field("max_bytes", kind.max_bytes).begin_array("keys");
  for (const uint32_t key : kind.keys) json.value(key);
  json.end_array().begin_array("fields");
  for (const Field& field : kind.fields) write_field(json, field);
  json.end_array().begin_array("signatures");
  for (const Signature& signature : kind.signatures) {
    json.begin_object().field("bits", signature.pattern.text()).field("offset", signature.pattern.offset);
    json.field("frames", signature.frames).end_object();
  }
  json.end_array().end_object();
}

}  // namespace

std::string to_json(const Findings& findings) {
  std::string out;
  JsonWriter json(out);
  json.begin_object().field("frames", findings.frames).field("sampled", findings.sampled);
  json.field("unclassified", findings.unclassified);
  if (findings.sync) {
    json.begin_object("sync")
        .field("bits", findings.sync->word.text())
        .field("length", findings.sync->word.size());
    json.field("bit_error_rate", findings.sync->bit_error_rate).end_object();
  }
  json.begin_array("sequences");
  size_t id = 0;
  for (const Sequence& sequence : findings.sequences) {
    json.begin_object()
        .field("id", ++id)
        .field("bits", sequence.bits.text())
        .field("length", sequence.bits.size());
    json.field("frames", sequence.frames)
        .field("support", static_cast<double>(sequence.frames) / findings.frames);
    json.begin_array("positions");
    for (const auto& position : sequence.positions) {
      json.begin_object().field("offset", position.value).field("share", position.share).end_object();
    }
    json.end_array().end_object();
  }
  json.end_array().begin_array("associations");
  for (const Association& rule : findings.associations) {
    json.begin_object().field("from", rule.from + 1).field("to", rule.to + 1).field("support", rule.support);
    json.field("confidence", rule.confidence).field("lift", rule.lift).field("distance", rule.distance.value);
    json.field("distance_share", rule.distance.share).end_object();
  }
  json.end_array().begin_array("kinds");
  for (const Kind& kind : findings.kinds) write_kind(json, kind);
  json.end_array().end_object();
  return out + '\n';
}

}  // namespace weir::bitstream
