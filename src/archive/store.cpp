#include "store.h"

#include <fmt/core.h>
#include <unistd.h>

#include "block.h"
#include "columns.h"

namespace weir::archive {
namespace {

// A new hour ends a segment only once it has this many rows or has been open this long. Otherwise times that
// jump about would make a file of every few flows.
constexpr uint32_t kRowsWorthAnHour = kBlockRows;
constexpr auto kAgeWorthAnHour = std::chrono::seconds(10);

void replay_frame(const Part& frame, OpenSegment& into) {
  Explanation unused;
  Segment segment(frame, {}, unused);
  if (frame.first_row != into.rows().size() || segment.rows() > into.rows().room()) {
    segment.fail("header", "out of order");
  }
  Block block;
  AlertDetails details(segment);
  std::vector<event::FlowRecord> records;
  for (uint32_t number = 0; number < block_count(segment.rows()); ++number) {
    block.open_whole(segment, number);
    records.clear();
    block.append_records(records);
    if (frame.table == Table::flows) {
      into.append(records);
      continue;
    }
    for (size_t i = 0; i < records.size(); ++i) {
      StagedAlert alert{records[i], static_cast<uint32_t>(block.values(Column::sid)[i]),
                        static_cast<uint8_t>(block.values(Column::severity)[i])};
      details.read(block.row(i), alert);
      into.append(alert);
    }
  }
}

}  // namespace

Store::Store(const Settings& settings, Source source, CounterRegistry& counters, Writer::Warn warn,
             Disk& disk)
    : settings_(settings),
      lock_(lock_archive(settings.directory)),
      warn_(std::move(warn)),
      context_{settings_, disk, source == Source::live},
      retention_(settings_, counters),
      flows_{
          {context_, Table::flows, settings.segment_rows},
          counters.counter("archive.flows", "Flow records that reached the archive's writer."),
          counters.counter("archive.flows_lost", "Flow records lost because the disk would not take them.")},
      alerts_{{context_, Table::alerts, settings.segment_rows},
              counters.counter("archive.alerts", "Alerts that reached the archive's writer."),
              counters.counter("archive.alerts_lost", "Alerts lost because the disk would not take them.")},
      segments_(counters.counter("archive.segments", "Segments sealed.")),
      errors_(counters.counter("archive.write_errors", "Writes to the archive that failed.")) {
  for (const auto& parts : {list_journals(settings.directory), list_segments(settings.directory)}) {
    if (!parts.empty()) last_sequence_ = std::max(last_sequence_, parts.back().sequence);
  }
}

void Store::recover() {
  journals_left_ = !attempt([this] {
    for (const Part& journal : list_journals(settings_.directory)) {
      if (journal.sequence != flows_.segment.sequence() && journal.sequence != alerts_.segment.sequence()) {
        recover(journal);
      }
    }
  });
}

void Store::recover(const Part& journal) {
  const std::vector<Part> sealed = list_segments(settings_.directory);
  const bool superseded = std::any_of(sealed.begin(), sealed.end(), [&journal](const Part& part) {
    return part.sequence == journal.sequence;
  });
  std::vector<std::string> damage;
  const std::vector<Part> frames = superseded ? std::vector<Part>() : read_frames(journal, damage);
  // A damaged journal stays as it is. Queries read what is sound of it, and name the rest.
  if (!damage.empty()) return;
  if (frames.empty()) {
    ::unlink(journal.path.c_str());
    return;
  }
  try {
    Explanation unused;
    OpenSegment segment(context_, journal.table,
                        frames.back().first_row + Segment(frames.back(), {}, unused).rows());
    segment.reset(journal.sequence);
    for (const Part& frame : frames) replay_frame(frame, segment);
    retention_.note_written(segment.seal());
    segments_.add();
  } catch (const Damage& found) {
    if (warn_) warn_(found.what());
  }
}

void Store::start(Filling& filling) {
  if (filling.segment.rows().size() != 0) return;
  filling.segment.reset(++last_sequence_);
  filling.started = Clock::now();
}

size_t Store::before_next_hour(const Filling& filling, std::span<const event::FlowRecord> records) const {
  const uint32_t held = filling.segment.rows().size();
  if (held == 0) return records.size();
  const int64_t next_hour = (filling.segment.hour() + 1) * kHourMs;
  const auto is_later = [next_hour](const event::FlowRecord& record) {
    return stored_end(record) >= next_hour;
  };
  // The time has moved on if the batch ends in a later hour; one flow from the future is not enough.
  if (!is_later(records.back())) return records.size();
  if (held < kRowsWorthAnHour && Clock::now() - filling.started < kAgeWorthAnHour) return records.size();
  return std::find_if(records.begin(), records.end(), is_later) - records.begin();
}

void Store::append(std::span<const event::FlowRecord> records) {
  flows_.taken.add(records.size());
  while (!records.empty()) {
    start(flows_);
    const auto fitting = records.first(std::min<size_t>(records.size(), flows_.segment.rows().room()));
    const size_t count = before_next_hour(flows_, fitting);
    flows_.segment.append(records.first(count));
    records = records.subspan(count);
    if (count < fitting.size() || flows_.segment.full()) seal(flows_);
  }
}

void Store::append(const StagedAlert& alert) {
  alerts_.taken.add();
  if (before_next_hour(alerts_, {&alert.row, 1}) == 0) seal(alerts_);
  start(alerts_);
  alerts_.segment.append(alert);
  if (alerts_.segment.full()) seal(alerts_);
}

void Store::flush() {
  for (Filling* filling : {&flows_, &alerts_}) {
    OpenSegment& segment = filling->segment;
    if (Clock::now() - filling->started >= settings_.segment_age) {
      seal(*filling);
    } else if (segment.journaled_rows() < segment.rows().size() &&
               attempt([&] { segment.write_journal(); })) {
      note_success();
    }
  }
  expire();
}

void Store::seal_all() {
  seal(flows_);
  seal(alerts_);
  expire();
}

void Store::seal(Filling& filling) {
  OpenSegment& segment = filling.segment;
  if (segment.rows().size() == 0) return;
  const bool sealed = attempt([&] { retention_.note_written(segment.seal()); });
  if (!sealed) {
    // The journal is smaller, and may still fit. Either way the buffer is needed for the rows to come.
    attempt([&] { segment.write_journal(); });
    filling.lost.add(segment.rows().size() - segment.journaled_rows());
    journals_left_ = true;
  }
  segment.reset(0);
  if (sealed) {
    segments_.add();
    note_success();
    if (journals_left_) recover();
  }
  expire();
}

void Store::expire() {
  attempt([this] {
    retention_.enforce(wall_clock_now(), std::array{flows_.segment.sequence(), alerts_.segment.sequence()});
  });
}

bool Store::attempt(FunctionRef<void()> step) {
  try {
    step();
    return true;
  } catch (const std::exception& error) {
    errors_.add();
    last_error_ = error.what();
    if (!std::exchange(failing_, true) && warn_) warn_("archive: " + last_error_);
    return false;
  }
}

void Store::note_success() {
  if (std::exchange(failing_, false) && warn_) warn_("archive: writing again");
}

std::string Store::loss() const {
  if (flows_.lost.value() + alerts_.lost.value() == 0) return {};
  return fmt::format("the archive lost {} flows and {} alerts: {}", flows_.lost.value(), alerts_.lost.value(),
                     last_error_);
}

}  // namespace weir::archive
