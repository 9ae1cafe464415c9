#include "draft.h"

#include <algorithm>

namespace weir::rules {
namespace {

constexpr size_t kMaxSteps = 1000;

constexpr std::string_view kPacketBuffers[] = {"ipv4.hdr",   "ipv6.hdr",   "tcp.hdr", "udp.hdr",
                                               "icmpv4.hdr", "icmpv6.hdr", "ip.src",  "ip.dst"};

/// Naming one of these again asks about any of its values; naming another buffer again goes on in it.
constexpr std::string_view kManyValued[] = {"dcerpc.iface",
                                            "dns.query",
                                            "email.received",
                                            "email.url",
                                            "file.data",
                                            "file.name",
                                            "ftp.completion_code",
                                            "ftp.reply",
                                            "http.request_header",
                                            "http.response_header",
                                            "sip.content_length",
                                            "sip.content_type",
                                            "sip.from",
                                            "sip.to",
                                            "sip.user_agent",
                                            "sip.via",
                                            "smtp.rcpt_to",
                                            "tls.alpn",
                                            "tls.certs",
                                            "tls.subjectaltname"};

bool is_many_valued(std::string_view buffer) {
  return buffer.ends_with(".rrname") ||
         std::find(std::begin(kManyValued), std::end(kManyValued), buffer) != std::end(kManyValued);
}

bool is_content(const Step& step) { return std::holds_alternative<Content>(step); }

bool is_search(const Step& step) { return is_content(step) || std::holds_alternative<Pcre>(step); }

bool can_be_followed(const Step& step) {
  return !std::holds_alternative<Length>(step) && !std::holds_alternative<NumberTest>(step);
}

bool is_variable_name(std::string_view text) {
  return !text.empty() && (is_alpha(text[0]) || text[0] == '_');
}

/// Suricata refuses these, as the buffer can never hold them.
void check_content(const Content& content, const Section& section) {
  if (!section.transforms.empty()) return;
  const auto is_upper = [](char c) { return c != ascii_lower(c); };
  if (section.buffer == "http.host" && !content.nocase &&
      std::any_of(content.text.begin(), content.text.end(), is_upper)) {
    reject(reason::kConflict, {}, "http.host is in lower case, so it never holds " + quote(content.text),
           "write the pattern in lower case, or use http.host.raw");
  }
  if (section.buffer == "http.method" && content.text.find_first_of(" \t") != std::string::npos) {
    reject(reason::kConflict, {}, "http.method holds no spaces, so it never holds " + quote(content.text));
  }
}

}  // namespace

bool is_packet_buffer(std::string_view buffer) {
  return std::find(std::begin(kPacketBuffers), std::end(kPacketBuffers), buffer) != std::end(kPacketBuffers);
}

void Draft::start(Dialect dialect) {
  dialect_ = dialect;
  rule = {};
  warnings.clear();
  packet_keyword = {};
  priority.reset();
  spans_transaction = implies_response = false;
  places_.clear();
  steps_.clear();
  sticky_.reset();
  variables_.clear();
  condition_texts_.clear();
}

void Draft::restrict_protocols(uint64_t protocols) {
  const uint64_t left = rule.protocols == 0 ? protocols : rule.protocols & protocols;
  if (protocols == 0) reject(reason::kProtocol, {}, "weir does not parse the protocol that it belongs to");
  if (left == 0) {
    const std::vector<Vocabulary::Field>& fields = environment_.vocabulary.fields;
    const auto is_of_rule = [this](const Vocabulary::Field& field) {
      return (field.protocols & rule.protocols) != 0;
    };
    if (std::none_of(fields.begin(), fields.end(), is_of_rule)) {
      reject(reason::kProtocol, {}, "weir recognises the rule's protocol, but does not read its fields");
    }
    reject(reason::kConflict, {}, "it belongs to another protocol than the rest of the rule");
  }
  rule.protocols = left;
}

std::string_view Draft::admit(std::string_view field) {
  const Vocabulary::Field* known = environment_.field(field);
  if (known == nullptr) {
    const auto* own = std::find(std::begin(kPacketBuffers), std::end(kPacketBuffers), field);
    if (own == std::end(kPacketBuffers))
      reject(reason::kUnsupported, {}, "weir has no buffer " + quote(field));
    return *own;
  }
  // mDNS shares the fields of DNS, but a rule has to ask for it.
  restrict_protocols(rule.protocols == 0 && field.starts_with("dns.") ? environment_.protocol("dns")
                                                                      : known->protocols);
  return known->name;
}

size_t Draft::open_place(std::string_view buffer) {
  if (places_.size() == kMaxSteps) reject(reason::kValue, {}, fmt::format("more than {} buffers", kMaxSteps));
  places_.emplace_back().section.buffer = buffer;
  return places_.size() - 1;
}

std::optional<size_t> Draft::find_place(std::string_view buffer) const {
  for (size_t i = places_.size(); i-- > 0;) {
    const Place& place = places_[i];
    if (place.section.buffer == buffer && place.section.transforms.empty() && !place.is_closed) return i;
  }
  return std::nullopt;
}

size_t Draft::place_for(std::string_view buffer) {
  const std::optional<size_t> found = find_place(buffer);
  return found ? *found : open_place(buffer);
}

size_t Draft::current_place() { return sticky_ ? *sticky_ : place_for({}); }

void Draft::leave_sticky() {
  if (!sticky_) return;
  const Place& place = places_[*sticky_];
  // Snort lets a buffer stand alone.
  if (place.steps == 0 && !place.section.if_absent && !is_snort()) {
    reject(reason::kConflict, {}, fmt::format("nothing is sought in {}", place.section.buffer),
           "a sticky buffer comes before its contents");
  }
  sticky_.reset();
}

void Draft::select(std::string_view field) {
  const std::string_view buffer = admit(field);
  if (sticky_ && places_[*sticky_].steps == 0 && sticky_buffer() == buffer) return;
  leave_sticky();
  const std::optional<size_t> found = find_place(buffer);
  // Snort puts the cursor back to the start whenever a buffer is named.
  const bool goes_on = found && (!places_[*found].is_selected || !(is_snort() || is_many_valued(buffer)));
  sticky_ = goes_on ? *found : open_place(buffer);
  places_[*sticky_].is_selected = true;
}

void Draft::select_payload() { leave_sticky(); }

void Draft::select_decoded() {
  const auto decode = std::find_if(steps_.rbegin(), steps_.rend(), [](const Placed& placed) {
    return std::holds_alternative<Base64Decode>(placed.step);
  });
  if (decode == steps_.rend()) reject(reason::kConflict, {}, "no base64_decode comes before it");
  sticky_ = decode->place;
  places_[*sticky_].is_closed = true;
  put(*sticky_, Base64Data{});
}

std::string_view Draft::sticky_buffer() const {
  return sticky_ ? places_[*sticky_].section.buffer : std::string_view();
}

void Draft::transform(Transform transform) {
  if (!sticky_ || places_[*sticky_].is_closed ||
      (places_[*sticky_].steps > 0 && !places_[*sticky_].section.transforms.empty())) {
    reject(reason::kConflict, {}, "a transform must follow a sticky buffer",
           "name the buffer just before it");
  }
  if (places_[*sticky_].steps > 0) sticky_ = open_place(sticky_buffer());
  places_[*sticky_].section.transforms.push_back(std::move(transform));
}

void Draft::allow_absence() {
  if (sticky_buffer().empty() || places_[*sticky_].steps > 0) {
    reject(reason::kConflict, {}, "it must come straight after a sticky buffer");
  }
  places_[*sticky_].section.if_absent = true;
}

void Draft::put(size_t place, Step&& step) {
  if (steps_.size() == kMaxSteps) reject(reason::kValue, {}, fmt::format("more than {} matches", kMaxSteps));
  steps_.push_back({std::move(step), place, option_text});
  ++places_[place].steps;
}

void Draft::add(Step step) { put(current_place(), std::move(step)); }

Draft::Placed* Draft::latest(bool (*wanted)(const Step&)) {
  for (size_t i = steps_.size(); i-- > 0;) {
    if (wanted(steps_[i].step) && (!sticky_ || steps_[i].place == *sticky_)) return &steps_[i];
  }
  return nullptr;
}

void Draft::add_after_last(Step step, bool relative) {
  const Placed* last = relative && dialect_ != Dialect::snort3 ? latest(can_be_followed) : nullptr;
  put(last != nullptr ? last->place : current_place(), std::move(step));
}

void Draft::add_to(std::string_view field, Step step) {
  const std::string_view buffer = admit(field);
  put(sticky_buffer() == buffer && places_[*sticky_].section.transforms.empty() &&
              !places_[*sticky_].is_closed
          ? *sticky_
          : place_for(buffer),
      std::move(step));
}

void Draft::add_apart(std::string_view field, Step step) {
  const size_t place = open_place(admit(field));
  places_[place].is_closed = true;
  put(place, std::move(step));
}

void Draft::extend_text(Placed& placed) const {
  placed.text = {placed.text.data(), option_text.data() + option_text.size()};
}

Draft::LastContent Draft::last_content() {
  // After Snort 2's `file_data; content:"a"; http_uri; nocase;` the content has left the sticky buffer.
  Placed* last = !steps_.empty() && is_content(steps_.back().step) ? &steps_.back() : latest(is_content);
  if (last == nullptr) reject(reason::kConflict, {}, "no content comes before it");
  extend_text(*last);
  return {std::get<Content>(last->step), last->modifiers};
}

Content* Draft::preceding_content() {
  Placed* last = latest(sticky_ ? is_search : can_be_followed);
  if (last == nullptr || !is_content(last->step)) return nullptr;
  extend_text(*last);
  return &std::get<Content>(last->step);
}

void Draft::move_last_content(std::string_view field) {
  // Snort 2 has one sticky buffer, and a modifier takes a content out of it.
  if (sticky_ && sticky_buffer() != "file.data" && sticky_buffer() != field) {
    reject(reason::kConflict, {}, "a content modifier cannot follow a sticky buffer",
           fmt::format("put '{};' before the content instead", field));
  }
  const size_t from = current_place();
  const auto last = std::find_if(steps_.rbegin(), steps_.rend(), [from](const Placed& placed) {
    return placed.place == from && is_content(placed.step);
  });
  if (last == steps_.rend()) reject(reason::kConflict, {}, "no content comes before it");
  last->place = place_for(admit(field));
  extend_text(*last);
  --places_[from].steps;
  ++places_[last->place].steps;
}

uint8_t Draft::define_variable(std::string_view name) {
  if (!is_variable_name(name)) reject_value(name, "a name");
  if (variables_.size() == kMaxVariables) {
    reject(reason::kValue, name, fmt::format("more than {} variables", kMaxVariables));
  }
  variables_.push_back(name);
  return variables_.size() - 1;
}

int8_t Draft::variable(std::string_view name) const {
  for (size_t i = variables_.size(); i-- > 0;) {
    if (variables_[i] == name) return static_cast<int8_t>(i);
  }
  reject(reason::kValue, name, "no byte_extract or byte_math before it sets " + quote(name),
         did_you_mean(nearest_spelling(name, variables_)));
}

Offset Draft::read_offset(std::string_view text, int32_t least, int32_t most) const {
  return is_variable_name(text) ? Offset{0, variable(text)} : Offset{read_c_signed(text, least, most)};
}

Operand Draft::read_operand(std::string_view text) const {
  return is_variable_name(text) ? Operand{0, variable(text)}
                                : Operand{static_cast<int64_t>(read_c_unsigned(text))};
}

void Draft::require(Condition condition) {
  rule.conditions.reserve(rule.conditions.size() + 1);
  rule.conditions.push_back(std::move(condition));
  condition_texts_.push_back(option_text);
}

void Draft::check_steps() const {
  bool has_fields = false;
  for (const Placed& placed : steps_) {
    const Section& section = places_[placed.place].section;
    has_fields = has_fields || (!section.buffer.empty() && !is_packet_buffer(section.buffer));
    const auto* content = std::get_if<Content>(&placed.step);
    if (content != nullptr && !places_[placed.place].is_closed) check_content(*content, section);
  }
  if (packet_keyword.empty()) return;
  if (rule.input == Rule::Input::stream) {
    reject(reason::kConflict, packet_keyword,
           quote(packet_keyword) + " tests a packet, but the rule asks for the stream");
  }
  if (has_fields && !is_snort()) {
    reject(reason::kConflict, packet_keyword,
           quote(packet_keyword) + " tests a packet, so it cannot go with an application-layer buffer",
           packet_keyword == "dsize" ? "use bsize for the size of a buffer" : "");
  }
}

void Draft::finish() {
  leave_sticky();
  check_steps();
  rule.severity = priority.value_or(rule.severity);
  if (implies_response && !rule.direction) rule.direction = Direction::to_client;

  const auto is_used = [](const Place& place) { return place.steps > 0 || place.section.if_absent; };
  rule.sections.reserve(std::count_if(places_.begin(), places_.end(), is_used));
  for (Place& place : places_) {
    if (!is_used(place)) continue;
    if (place.section.buffer.empty() && !packet_keyword.empty()) rule.input = Rule::Input::packets;
    place.section.steps.reserve(place.steps);
  }
  for (Placed& placed : steps_) places_[placed.place].section.steps.push_back(std::move(placed.step));
  // Sections go in the order of their first steps, so that a variable is set before it is read.
  const auto emit = [this](Place& place) {
    place.position = rule.sections.size();
    rule.sections.push_back(std::exchange(place.section, {}));
    place.steps = 0;
  };
  for (const Placed& placed : steps_) {
    if (is_used(places_[placed.place])) emit(places_[placed.place]);
  }
  for (Place& place : places_) {
    if (is_used(place)) emit(place);
  }
}

void Draft::quote_options(Wording& wording) const {
  wording.conditions.assign(condition_texts_.begin(), condition_texts_.end());
  wording.steps.resize(rule.sections.size());
  for (const Placed& placed : steps_) wording.steps[places_[placed.place].position].emplace_back(placed.text);
}

}  // namespace weir::rules
