-- weir's tables. A sensor creates them when they are missing. To do it yourself:
--   clickhouse-client --query 'CREATE DATABASE weir'
--   clickhouse-client --database weir --multiquery < clickhouse.sql
--
-- A row that was delivered twice has the same id both times. Merges drop the repeat, and so does FINAL.
-- Addresses are 16 bytes in network order, IPv4 as ::ffff:a.b.c.d. Partitions go by the day on which the sensor
-- logged the row, which a router's wrong clock cannot scatter.

-- One direction of a flow.
CREATE TABLE IF NOT EXISTS flows (
    sensor String,
    id UInt64,
    logged DateTime,
    start_ms UInt64,
    end_ms UInt64,
    src_ip FixedString(16),
    dest_ip FixedString(16),
    next_hop FixedString(16),
    exporter FixedString(16),
    src_port UInt16,
    dest_port UInt16,
    proto UInt8,
    tcp_flags UInt8,
    tos UInt8,
    packets UInt64,
    bytes UInt64,
    flow_id UInt64,
    src_as UInt32,
    dest_as UInt32,
    in_if UInt32,
    out_if UInt32,
    src_mask UInt8,
    dest_mask UInt8,
    vlan UInt16
) ENGINE = ReplacingMergeTree PARTITION BY toDate(logged) ORDER BY (end_ms, id);

-- An alert begins as a flow does, so that one filter fits both tables. Its time is both start and end.
CREATE TABLE IF NOT EXISTS alerts (
    sensor String,
    id UInt64,
    logged DateTime,
    start_ms UInt64,
    end_ms UInt64,
    src_ip FixedString(16),
    dest_ip FixedString(16),
    next_hop FixedString(16),
    exporter FixedString(16),
    src_port UInt16,
    dest_port UInt16,
    proto UInt8,
    tcp_flags UInt8,
    tos UInt8,
    packets UInt64,
    bytes UInt64,
    flow_id UInt64,
    src_as UInt32,
    dest_as UInt32,
    in_if UInt32,
    out_if UInt32,
    src_mask UInt8,
    dest_mask UInt8,
    vlan UInt16,
    time_us UInt64,
    gid UInt32,
    sid UInt32,
    rev UInt32,
    severity UInt8,
    signature String,
    category String,
    metadata String,
    reference_urls String,
    rule String,
    blocked UInt8,
    direction String,
    app_proto String,
    buffer String,
    evidence String,
    evidence_offset UInt64,
    match_start UInt32,
    match_end UInt32,
    inflated UInt8
) ENGINE = ReplacingMergeTree PARTITION BY toDate(logged) ORDER BY (end_ms, id);

-- Every EVE record but those of flows, as its JSON.
CREATE TABLE IF NOT EXISTS events (
    sensor String,
    id UInt64,
    logged DateTime,
    time_ms UInt64,
    event_type String,
    flow_id UInt64,
    community_id String,
    record String
) ENGINE = ReplacingMergeTree PARTITION BY toDate(logged) ORDER BY (event_type, time_ms, id);
