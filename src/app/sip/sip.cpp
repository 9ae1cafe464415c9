#include "sip/sip.h"

#include "lines.h"

namespace weir::app::sip {
namespace {

enum FieldIndex : size_t {
  kMethod,
  kUri,
  kRequestLine,
  kStatusCode,
  kReason,
  kResponseLine,
  kProtocol,
  kHeader,
  kBody,
  kFrom
};

constexpr Field kFields[] = {
    text_field("sip.method", kComplete, kNever),
    text_field("sip.uri", kComplete, kNever),
    text_field("sip.request_line", kComplete, kNever),
    text_field("sip.stat_code", kNever, kComplete),
    text_field("sip.stat_msg", kNever, kComplete),
    text_field("sip.response_line", kNever, kComplete),
    text_field("sip.protocol", kComplete, kComplete),
    text_field("sip.header", kComplete, kComplete),
    text_field("sip.body", kComplete, kComplete),
    text_field("sip.from", kComplete, kComplete),
    text_field("sip.to", kComplete, kComplete),
    text_field("sip.via", kComplete, kComplete),
    text_field("sip.user_agent", kComplete, kComplete),
    text_field("sip.content_type", kComplete, kComplete),
    text_field("sip.content_length", kComplete, kComplete),
};

/// Those of the fields from kFrom on, in full and in compact form (RFC 3261, section 7.3.3).
using HeaderName = std::pair<std::string_view, std::string_view>;
constexpr HeaderName kHeaderNames[] = {{"from", "f"},         {"to", "t"},
                                       {"via", "v"},          {"user-agent", "user-agent"},
                                       {"content-type", "c"}, {"content-length", "l"}};

constexpr std::string_view kAnomalies[] = {"incomplete_data", "invalid_data"};
constexpr size_t kLongestMessage = 64 * kKiB;

void each_value(std::string_view headers, const HeaderName& wanted, Take take) {
  while (!headers.empty()) {
    std::string_view line = take_line(headers);
    const std::string_view name = trim(take_until(line, ':'));
    if (equals_nocase(name, wanted.first) || equals_nocase(name, wanted.second)) take(as_bytes(trim(line)));
  }
}

/// One request or response, in the bytes that it came in.
struct Message final : Transaction {
  /// Takes the start line and the headers from the front of `text`. False if they do not end in it.
  bool read_head(std::string_view& text) {
    line = without_line_end(take_line(text));
    std::string_view rest = line;
    words = {take_word(rest), take_word(rest), rest};
    is_response = words[0].starts_with("SIP/");
    const std::string_view all = text;
    bool ended = false;
    while (!ended && !text.empty()) {
      const std::string_view header = take_line(text);
      ended = header == "\r\n" || header == "\n";
      if (!ended) headers = all.substr(0, all.size() - text.size());
    }
    return ended;
  }
  std::string_view version() const { return is_response ? words[0] : words[2]; }

  void read(size_t field, Direction /*direction*/, Take take) override {
    if (field >= kFrom) return each_value(headers, kHeaderNames[field - kFrom], take);
    if (field < kProtocol && (field >= kStatusCode) != is_response) return;
    const std::array values{words[0], words[1], line, words[1], words[2], line, version(), headers, body};
    take_if_set(take, values[field]);
  }

  void describe(JsonWriter& json) override {
    json.begin_object("sip");
    if (is_response) {
      json.field("version", words[0])
          .field("code", words[1])
          .field("reason", words[2])
          .field("response_line", line);
    } else {
      json.field("method", words[0])
          .field("uri", words[1])
          .field("version", words[2])
          .field("request_line", line);
    }
    json.end_object();
  }

  std::string_view line;
  std::array<std::string_view, 3> words;
  std::string_view headers;
  std::string_view body;
  bool is_response = false;
};

class SipParser final : public Parser {
 public:
  explicit SipParser(Session& session) : session_(session) {}

  void feed(Direction direction, Bytes data) override {
    Side& side = sides_[direction];
    const size_t before = side.held.size();
    std::string_view text = side.held.empty() ? as_text(data) : side.held.append(as_text(data));
    // Only an empty line can end a head, so a trickle of bytes does not have it parsed again and again.
    const std::string_view recent = text.substr(before - std::min<size_t>(before, 2));
    const bool may_end = side.needed != 0
                             ? text.size() >= side.needed
                             : recent.find("\n\r\n") != kNowhere || recent.find("\n\n") != kNowhere;
    if (before != 0 && !may_end && text.size() <= kLongestMessage) return;
    while (read_message(direction, text)) {
    }
    side.held = std::string(text);
  }
  void skip(Direction direction, uint64_t /*size*/) override { sides_[direction] = {}; }
  size_t memory() const override {
    return sizeof *this + sides_.items[0].held.capacity() + sides_.items[1].held.capacity();
  }

 private:
  struct Side {
    std::string held;
    size_t needed = 0;  ///< the size of the message in `held`, once its head is whole
  };

  /// False if `text` does not hold a whole message.
  bool read_message(Direction direction, std::string_view& text) {
    take_front(text, text.find_first_not_of(std::string_view("\r\n \0", 4)));  // keep-alives
    sides_[direction].needed = 0;
    if (text.empty()) return false;
    Message message;
    std::string_view rest = text;
    const bool has_head = message.read_head(rest);
    size_t length = session_.is_tcp() ? 0 : rest.size();
    if (session_.is_tcp()) {
      each_value(message.headers, kHeaderNames[5],
                 [&](Bytes value) { length = parse_number<uint32_t>(as_text(value)).value_or(0); });
      if (!has_head || rest.size() < length) {
        if (has_head) sides_[direction].needed = text.size() - rest.size() + length;
        if (text.size() <= kLongestMessage) return false;
        session_.count(Limit::message);
        session_.fault("incomplete_data", nullptr, direction);
      }
    }
    message.body = take_front(rest, length);
    text = rest;
    if (!starts_with_nocase(message.version(), "SIP/")) {
      session_.fault("invalid_data", nullptr, direction);
      return true;
    }
    session_.begin(message);
    // Either end may ask, and rules take a request to be what a client sends.
    session_.advance(message, message.is_response ? Direction::to_client : Direction::to_server, kComplete);
    session_.log(Record::sip, message, direction, [&](JsonWriter& json) { message.describe(json); });
    return true;
  }

  Session& session_;
  PerDirection<Side> sides_;
};

Fit probe(const Sample& sample) {
  constexpr std::string_view kSchemes[] = {"sip:", "sips:", "tel:"};
  if (const Fit fit = fit_prefix(sample.text, "SIP/2.0 ", Fit::server); fit != Fit::no) return fit;
  size_t size = 0;
  while (size < 16 && sample.at(size) >= 'A' && sample.at(size) <= 'Z') ++size;
  if (size == sample.text.size()) return Fit::maybe;
  return size != 0 && sample.at(size) == ' '
             ? fit_any_nocase(sample.text.substr(size + 1), kSchemes, Fit::client)
             : Fit::no;
}

}  // namespace

Dissector dissector() {
  return {{"sip", kFields, kAnomalies}, Transports::both, probe, start_parser<SipParser>};
}

}  // namespace weir::app::sip
