#include "weir/rules/regex.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <new>

namespace weir::rules {

template <auto Free>
struct Freer {
  template <typename T>
  void operator()(T* object) const {
    Free(object);
  }
};
template <typename T, auto Free>
using Owned = std::unique_ptr<T, Freer<Free>>;
using Code = Owned<pcre2_code, pcre2_code_free>;

namespace {

constexpr uint32_t kMaxGroups = 16;
constexpr size_t kJitStackStart = 32 * kKiB;
constexpr size_t kJitStackLimit = 1 * kMiB;
constexpr uint32_t kInterpreterHeapKiB = 4096;
/// Making machine code costs as much as interpreting this many bytes, a search counting for kSearchCost more.
constexpr size_t kWorthNativeCode = 16 * kKiB;
constexpr size_t kSearchCost = 400;
/// A search that the interpreter does not finish in so few steps is begun again in machine code. So only
/// that, whose count of steps differs, ever gives up.
constexpr uint32_t kTrialMatchLimit = 2000;
/// PCRE2 counts steps afresh from each place where it tries a match (pcre2api, "match_limit"). All the places
/// of a subject together get so many times the limit.
constexpr uint64_t kLimitsPerSearch = 100;

uint32_t options_of(std::string_view flags) {
  // Packets are not UTF-8, and the JIT does not check.
  uint32_t options = PCRE2_NEVER_UTF;
  for (const char flag : flags) {
    switch (flag) {
      case 'i': options |= PCRE2_CASELESS; break;
      case 's': options |= PCRE2_DOTALL; break;
      case 'm': options |= PCRE2_MULTILINE; break;
      case 'x': options |= PCRE2_EXTENDED; break;
      case 'A': options |= PCRE2_ANCHORED; break;
      case 'E': options |= PCRE2_DOLLAR_ENDONLY; break;
      case 'G': options |= PCRE2_UNGREEDY; break;
      default: throw RegexError(std::string("unknown flag '") + flag + "'", 0);
    }
  }
  return options;
}

Code compile_pattern(const std::string& pattern, uint32_t options, int& error, size_t& position) {
  return Code(pcre2_compile(as_bytes(pattern).data(), pattern.size(), options, &error, &position, nullptr));
}

uint32_t pattern_info(const pcre2_code* code, uint32_t what) {
  uint32_t value = 0;
  pcre2_pattern_info(code, what, &value);
  return value;
}

/// An assertion that more text can make false.
bool starts_with_negative_lookahead(std::string_view text) {
  for (const std::string_view opening : {"(?!", "(?(", "(*nla:", "(*negative_lookahead:", "[[:>:]]"}) {
    if (text.starts_with(opening)) return true;
  }
  return false;
}

/// Errs towards true: a "$" in a class counts.
bool mentions_end(std::string_view pattern) {
  for (size_t at = 0; at < pattern.size(); ++at) {
    const char c = pattern[at];
    if (c == '$' || ((c == '(' || c == '[') && starts_with_negative_lookahead(pattern.substr(at))))
      return true;
    if (c == '\\' && ++at < pattern.size() &&
        std::string_view("zZbB").find(pattern[at]) != std::string_view::npos) {
      return true;
    }
  }
  return false;
}

}  // namespace

struct RegexScratch::State {
  Owned<pcre2_match_data, pcre2_match_data_free> match{pcre2_match_data_create(kMaxGroups + 1, nullptr)};
  Owned<pcre2_match_context, pcre2_match_context_free> context{pcre2_match_context_create(nullptr)};
  Owned<pcre2_jit_stack, pcre2_jit_stack_free> stack{
      pcre2_jit_stack_create(kJitStackStart, kJitStackLimit, nullptr)};
  Owned<pcre2_match_context, pcre2_match_context_free> trial{pcre2_match_context_create(nullptr)};
  size_t groups_set = 0;
  uint32_t match_limit = 0;
};

RegexScratch::RegexScratch(uint32_t match_limit) : state_(std::make_unique<State>()) {
  if (!state_->match || !state_->context || !state_->trial) throw std::bad_alloc();
  pcre2_set_match_limit(state_->trial.get(), std::min(match_limit, kTrialMatchLimit));
  state_->match_limit = match_limit;
  pcre2_set_heap_limit(state_->context.get(), kInterpreterHeapKiB);
  pcre2_jit_stack_assign(state_->context.get(), nullptr, state_->stack.get());
}

RegexScratch::~RegexScratch() = default;

Bytes RegexScratch::group(Bytes subject, size_t index) const {
  if (index >= state_->groups_set) return {};
  const PCRE2_SIZE* ends = pcre2_get_ovector_pointer(state_->match.get()) + 2 * index;
  if (ends[0] > ends[1] || ends[1] > subject.size()) return {};
  return subject.subspan(ends[0], ends[1] - ends[0]);
}

struct Regex::State {
  struct Compiled {
    Code code;
    bool is_native = false;
  };

  enum Form : uint8_t {
    kInterpreted,
    kNative,
    kRanged  ///< native, and able to stop trying at an offset
  };
  class Search;

  ~State() {
    for (const auto& form : forms) delete form.load();
  }

  /// Threads that race here each compile, and all but one throw theirs away: none waits.
  const Compiled& compiled(Form form) {
    std::atomic<const Compiled*>& slot = forms[form];
    const Compiled* first = slot.load(std::memory_order_acquire);
    if (first != nullptr) return *first;
    auto made = std::make_unique<Compiled>();
    int error = 0;
    size_t position = 0;
    made->code =
        compile_pattern(pattern, options | (form == kRanged ? PCRE2_USE_OFFSET_LIMIT : 0), error, position);
    size_t size = 0;
    made->is_native = form != kInterpreted && made->code &&
                      pcre2_jit_compile(made->code.get(), PCRE2_JIT_COMPLETE) == 0 &&
                      pcre2_pattern_info(made->code.get(), PCRE2_INFO_JITSIZE, &size) == 0 && size > 0;
    return slot.compare_exchange_strong(first, made.get()) ? *made.release() : *first;
  }

  bool is_still_cold(size_t bytes) {
    return forms[kNative].load(std::memory_order_relaxed) == nullptr &&
           work.fetch_add(bytes + kSearchCost, std::memory_order_relaxed) + bytes < kWorthNativeCode;
  }

  std::string pattern;
  std::array<std::atomic<const Compiled*>, 3> forms{};
  std::atomic<size_t> work{0};
  uint32_t options = 0;
  uint16_t groups = 0;
  uint16_t lookbehind = 0;
  bool is_anchored = false;
  bool looks_at_end = false;
};

/// One search. Its functions return what pcre2_match() does.
class Regex::State::Search {
 public:
  Search(State& regex, Bytes subject, uint32_t options, RegexScratch::State& memory)
      : regex_(regex),
        subject_(subject),
        options_(options),
        memory_(memory),
        steps_left_(kLimitsPerSearch * memory.match_limit) {}

  int run(size_t from) {
    if (regex_.is_still_cold(subject_.size())) {
      const int found = call(kInterpreted, from, memory_.trial.get());
      if (found >= PCRE2_ERROR_NOMATCH) return found;
    }
    const size_t places = regex_.is_anchored ? 1 : subject_.size() - from + 1;
    share_ = places <= kLimitsPerSearch ? memory_.match_limit : std::max<uint64_t>(steps_left_ / places, 1);
    pcre2_set_match_limit(memory_.context.get(), share_);
    const int found = call(kNative, from, memory_.context.get());
    if (found != PCRE2_ERROR_MATCHLIMIT || share_ == memory_.match_limit) return found;
    const int narrowed = narrow(from, subject_.size());
    pcre2_set_offset_limit(memory_.context.get(), PCRE2_UNSET);
    return narrowed;
  }

 private:
  /// Some place from `first` to `last` needs more than an even share of the steps. It is found by halving,
  /// and gets them while they last.
  int narrow(size_t first, size_t last) {
    if (first == last) {
      int found = PCRE2_ERROR_MATCHLIMIT;
      for (uint64_t limit = share_; found == PCRE2_ERROR_MATCHLIMIT && limit < memory_.match_limit;) {
        limit = std::min<uint64_t>(4 * limit, memory_.match_limit);
        found = try_places(first, first, limit);
      }
      return found;
    }
    const auto search_half = [&](size_t from, size_t to) {
      const int found = try_places(from, to, share_);
      return found == PCRE2_ERROR_MATCHLIMIT && steps_left_ != 0 ? narrow(from, to) : found;
    };
    const size_t middle = first + (last - first) / 2;
    const int found = search_half(first, middle);
    return found == PCRE2_ERROR_NOMATCH ? search_half(middle + 1, last) : found;
  }

  int try_places(size_t first, size_t last, uint64_t limit) {
    if (steps_left_ == 0) return PCRE2_ERROR_MATCHLIMIT;
    pcre2_set_match_limit(memory_.context.get(), limit);
    pcre2_set_offset_limit(memory_.context.get(), last);
    const int found = call(kRanged, first, memory_.context.get());
    if (found == PCRE2_ERROR_MATCHLIMIT) steps_left_ -= std::min(steps_left_, limit);
    return found;
  }

  int call(Form form, size_t from, pcre2_match_context* context) {
    const Compiled& compiled = regex_.compiled(form);
    if (!compiled.code) return PCRE2_ERROR_NOMEMORY;
    const uint8_t* bytes = subject_.empty() ? as_bytes("").data() : subject_.data();
    return (compiled.is_native ? pcre2_jit_match : pcre2_match)(compiled.code.get(), bytes, subject_.size(),
                                                                from, options_, memory_.match.get(), context);
  }

  State& regex_;
  Bytes subject_;
  uint32_t options_;
  RegexScratch::State& memory_;
  uint64_t steps_left_;
  uint64_t share_ = 0;  ///< of the steps, for each place
};

Regex::Regex(std::string_view pattern, std::string_view flags) : state_(std::make_unique<State>()) {
  state_->pattern = pattern;
  state_->options = options_of(flags);
  // This compilation only checks the pattern, so it leaves out the optimisations. One of them would also
  // report a leading ".*" as an anchor.
  constexpr uint32_t kCheckOnly = PCRE2_NO_DOTSTAR_ANCHOR | PCRE2_NO_AUTO_POSSESS | PCRE2_NO_START_OPTIMIZE;
  int error = 0;
  size_t position = 0;
  const Code code = compile_pattern(state_->pattern, state_->options | kCheckOnly, error, position);
  if (!code) {
    PCRE2_UCHAR message[160];
    pcre2_get_error_message(error, message, sizeof message);
    throw RegexError(reinterpret_cast<const char*>(message), position);
  }
  state_->groups = pattern_info(code.get(), PCRE2_INFO_CAPTURECOUNT);
  state_->lookbehind = pattern_info(code.get(), PCRE2_INFO_MAXLOOKBEHIND);
  state_->is_anchored = (pattern_info(code.get(), PCRE2_INFO_ALLOPTIONS) & PCRE2_ANCHORED) != 0;
  state_->looks_at_end = mentions_end(pattern);
}

Regex::~Regex() = default;

Regex::Result Regex::search(Bytes subject, size_t from, bool at_start, RegexScratch& scratch) const {
  return search(subject, from, at_start, true, scratch);
}

Regex::Result Regex::search(Bytes subject, size_t from, bool at_start, bool at_end,
                            RegexScratch& scratch) const {
  RegexScratch::State& memory = scratch.state();
  memory.groups_set = 0;
  // PCRE2 anchors the A flag and \G at `from`, but a rule means the start.
  if (state_->is_anchored && (!at_start || from != 0)) return {};
  // PCRE2_NOTBOL holds only for ^. To \A, \b and a lookbehind the first bytes are what came before.
  if (!at_start) from = std::max<size_t>(from, state_->lookbehind);
  if (from > subject.size()) return {};

  const uint32_t options = (at_start ? 0 : PCRE2_NOTBOL) | (at_end ? 0 : PCRE2_NOTEOL);
  const int found = State::Search(*state_, subject, options, memory).run(from);
  if (found < 0) return {found == PCRE2_ERROR_NOMATCH ? Result::Kind::no_match : Result::Kind::gave_up};
  memory.groups_set = found == 0 ? kMaxGroups + 1 : found;
  const PCRE2_SIZE* ends = pcre2_get_ovector_pointer(memory.match.get());
  return {Result::Kind::match, ends[0], ends[1]};
}

bool Regex::is_anchored() const { return state_->is_anchored; }
bool Regex::looks_at_end() const { return state_->looks_at_end; }
std::string_view Regex::pattern() const { return state_->pattern; }
size_t Regex::groups() const { return state_->groups; }

}  // namespace weir::rules
