#include "http/exchange_queue.h"

namespace weir::app::http {
namespace {

constexpr size_t kMostSpares = 64;
constexpr size_t kLargestSpare = 16 * kKiB;

struct Spares final : Attachment {
  std::vector<std::unique_ptr<Exchange>> exchanges;
};

}  // namespace

Exchange& ExchangeQueue::open() {
  release();
  auto& spares = session_.context.shared<Spares>(session_.protocol).exchanges;
  if (spares.empty()) {
    open_.push_back(std::make_unique<Exchange>());
  } else {
    open_.push_back(std::move(spares.back()));
    spares.pop_back();
  }
  Exchange& exchange = *open_.back();
  exchange.session = &session_;
  session_.begin(exchange);
  return exchange;
}

Exchange* ExchangeQueue::unanswered() const {
  for (const auto& exchange : open_) {
    if (!exchange->response().begun && !exchange->response().ended) return exchange.get();
  }
  return nullptr;
}

void ExchangeQueue::end(Exchange& exchange, Direction direction) {
  Message& message = exchange.messages[direction];
  message.ended = true;
  if (message.begun) session_.advance(exchange, direction, kComplete);
  recount(exchange);
  if (!exchange.request().ended || !exchange.response().ended) return;

  // Stray bytes from the server get an exchange to be inspected in, but they are no message.
  if (!exchange.request().line.text.empty() || !exchange.response().line.text.empty()) {
    session_.log(Record::http, exchange, Direction::to_server,
                 [&](JsonWriter& json) { exchange.write_summary(json); });
  }
  release();
  const auto place =
      std::find_if(open_.begin(), open_.end(), [&](const auto& each) { return each.get() == &exchange; });
  finished_ = std::move(*place);
  open_.erase(place);
  finished_->attachment.reset();
}

void ExchangeQueue::recount(Exchange& exchange) {
  charged_ -= exchange.charged;
  exchange.charged = exchange.memory();
  charged_ += exchange.charged;
}

void ExchangeQueue::release() {
  if (!finished_) return;
  charged_ -= finished_->charged;
  auto& spares = session_.context.shared<Spares>(session_.protocol).exchanges;
  if (spares.size() < kMostSpares && finished_->charged <= kLargestSpare) {
    finished_->clear();
    spares.push_back(std::move(finished_));
  }
  finished_.reset();
}

}  // namespace weir::app::http
