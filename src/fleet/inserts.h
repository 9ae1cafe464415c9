#pragma once

#include "shipper.h"
#include "weir/event/flow_record.h"

// What goes to ClickHouse is spooled as lines: "f" or "a" and the columns of a flow or alert, or an EVE
// record.
namespace weir::fleet {

void append_flow_line(std::string& out, const event::FlowRecord& record);
void append_alert_line(std::string& out, const event::Alert& alert);

/// Passes on the EVE lines that are not of flows, which have a table of their own.
std::unique_ptr<output::LineSink> without_flow_records(std::unique_ptr<output::LineSink> sink);

/// One insert for each table that has rows in a shipment. Throws Error for a bad setting.
std::unique_ptr<Transport> make_clickhouse_transport(const ClickHouseSettings& settings, std::string sensor);

}  // namespace weir::fleet
