#pragma once

#include "environment.h"
#include "values.h"

namespace weir::rules {

/// A rule while its options are read. It knows which buffer each step belongs to, which is where the
/// dialects differ most. One Draft serves rule after rule. Any method may throw Rejection.
class Draft {
 public:
  /// Which of a content's modifiers have been given.
  enum Modifier : uint8_t { kOffset = 1, kDepth = 2, kDistance = 4, kWithin = 8, kStartsWith = 16 };
  struct LastContent {
    Content& content;
    uint8_t& modifiers;
  };
  struct Warning {
    std::string_view reason;
    std::string_view where;
    std::string message;
    std::string suggestion;
  };

  explicit Draft(Environment& environment) : environment_(environment) {}

  void start(Dialect dialect);
  /// Checks the rule as a whole and moves its steps into it.
  void finish();
  /// After finish(): the options that each condition and step came from.
  void quote_options(Wording& wording) const;

  Environment& environment() { return environment_; }
  Dialect dialect() const { return dialect_; }
  bool is_snort() const { return dialect_ != Dialect::suricata; }

  /// A sticky buffer: later steps look in it.
  void select(std::string_view field);
  void select_payload();
  void select_decoded();
  bool has_sticky_buffer() const { return sticky_.has_value(); }
  /// Empty for the payload.
  std::string_view sticky_buffer() const;
  void transform(Transform transform);
  /// Makes the sticky buffer's section hold when the field has no value.
  void allow_absence();

  /// To the sticky buffer, or else the payload.
  void add(Step step);
  /// The same; but with no sticky buffer, a relative step follows the latest one, wherever that is.
  void add_after_last(Step step, bool relative);
  /// To a field, whatever the sticky buffer is.
  void add_to(std::string_view field, Step step);
  /// The same, in a section that no other step joins.
  void add_apart(std::string_view field, Step step);

  /// The content that a modifier applies to.
  LastContent last_content();
  /// The latest step that a relative one would follow, if it is a content.
  Content* preceding_content();
  /// A legacy modifier: moves the payload's latest content to `field`.
  void move_last_content(std::string_view field);

  uint8_t define_variable(std::string_view name);
  /// A number, or a variable's name.
  Offset read_offset(std::string_view text, int32_t least, int32_t most) const;
  Operand read_operand(std::string_view text) const;

  void require(Condition condition);
  void restrict_protocols(uint64_t protocols);
  void warn(Warning warning) { warnings.push_back(std::move(warning)); }

  Rule rule;
  std::string_view option_text;  ///< the option in hand, as written
  std::vector<Warning> warnings;
  std::optional<uint8_t> priority;
  std::string_view packet_keyword;  ///< the first that can only be asked of a single packet
  bool spans_transaction = false;   ///< =>
  bool implies_response = false;

 private:
  struct Place {
    Section section;  ///< without its steps
    size_t steps = 0;
    bool is_closed = false;  ///< no later keyword may find it by its buffer's name
    bool is_selected = false;
    size_t position = 0;  ///< in the finished rule
  };
  struct Placed {
    Step step;
    size_t place = 0;
    std::string_view text;  ///< its option, through its last modifier
    uint8_t modifiers = 0;
  };

  /// The engine's own spelling of a field, to which the rule's protocols are narrowed.
  std::string_view admit(std::string_view field);
  size_t open_place(std::string_view buffer);
  std::optional<size_t> find_place(std::string_view buffer) const;
  size_t place_for(std::string_view buffer);
  size_t current_place();
  void leave_sticky();
  void put(size_t place, Step&& step);
  Placed* latest(bool (*wanted)(const Step&));
  void extend_text(Placed& placed) const;
  int8_t variable(std::string_view name) const;
  void check_steps() const;

  Environment& environment_;
  Dialect dialect_ = Dialect::suricata;
  std::vector<Place> places_;
  std::vector<Placed> steps_;  ///< in the order written
  std::optional<size_t> sticky_;
  std::vector<std::string_view> variables_;
  std::vector<std::string_view> condition_texts_;
};

/// Whether a section's buffer comes from the packet's own headers, not from the application layer.
bool is_packet_buffer(std::string_view buffer);

}  // namespace weir::rules
