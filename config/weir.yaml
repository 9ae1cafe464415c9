# weir's settings. Each is shown with its default: remove the # before one to change it.
# The service needs `interfaces` or `queues`, and most networks need HOME_NET.
# Check with `weir -T`. `weir reload` takes up rules, variables and policy; the rest needs a restart.

# Interfaces to listen on (eth0), or pairs to bridge (eth0:eth1); as -i.
#interfaces: []

# The NFQUEUE to serve (0), or a range of them (0:3); as -q.
#queues: ""

# Inspecting threads; 0 is one for files and one a core, up to 16, when live. Each NFQUEUE has one. (0 to
# 256)
#workers: 0

# -T fails if a greater share of the rules is skipped, and a reload if that many more are. (0 to 100)
#max-skipped-rules-percent: 5

# What flows, segments, windows, fragments and thresholds may hold together.
#memory: 1GiB

# Inline, forward what cannot be inspected for lack of memory or time.
#fail-open: true

# Rule files, folders of *.rules, and globs.
#rule-files: []

# Where rule-files are sought first, and where updates are installed.
#default-rule-path: ""

# Classes, besides the standard ones and those beside the rules.
#classification-file: ""

# Reference prefixes, besides those beside the rules.
#reference-config-file: ""

# Thresholds and suppressions, besides those beside the rules.
#threshold-file: ""

# The categories of iprep: number,name,description.
#reputation-categories-file: ""

# Where reputation-files are.
#default-reputation-path: ""

# The scores of iprep: address,category,score.
#reputation-files: []

# Alerts logged for one packet. (1 to 65535)
#packet-alert-max: 64

# The log folder.
#default-log-dir: .

# This sensor's name, written as "host" in each EVE record.
#sensor-name: ""

stream:
  # Inspect each packet's data at once, as weir always does when it is inline, though it is passive.
  #inline: auto
  # Follow TCP connections whose handshake was missed, wholly or in part.
  #midstream: true
  # Follow connections of which one direction is seen, even with stream.midstream off.
  #async-oneside: false
  # Leave TCP segments with a bad checksum out of streams.
  #checksum-validation: true
  # Inline, drop segments that contradict a connection's handshake.
  #drop-invalid: true
  reassembly:
    # The bytes of each direction that are reassembled; 0 for all.
    #depth: 0
    # The bytes that one direction may keep behind holes or, inline, unacknowledged.
    #max-backlog: 16MiB
    # Compare retransmissions with the bytes first seen even when passive, at the cost of a copy.
    #check-overlap-different-data: false
    urgent:
      # Whether TCP's urgent byte is taken out of the stream, as most applications have it, or left in. (one
      # of oob, inline)
      #policy: oob

outputs:
  # Records that may wait for a slow disk when live.
  #queue-size: 32MiB
  pcap-log:
    # Frames of a flow that are kept, to be saved if an alert follows. (0 to 64)
    #frames-before: 4
    # Frames of a flow that are saved after an alert. (0 to 100000)
    #frames-after: 16
    # Save the packets around alerts as pcapng.
    #enabled: false
    # The file, below the log folder unless absolute.
    #filename: alerts.pcapng
  eve-log:
    # Write EVE JSON records.
    #enabled: true
    # Where the lines go. (one of regular, stdout, syslog, unix_stream, unix_dgram)
    #filetype: regular
    # The file or socket, below the log folder unless absolute.
    #filename: eve.json
    # The record types to write.
    #types: [alert, flow, http, dns, tls, ssh, smtp, ftp, fileinfo, anomaly, drop, bitstream, stats]
    # Add the flow's Community ID.
    #community-id: true
    # The seed of the Community ID; the same on every tool that is compared. (0 to 65535)
    #community-id-seed: 0
    # Add MAC addresses.
    #ethernet: false
    anomaly:
      # Write an anomaly record for a malformed packet.
      #decode: true
      # Write an anomaly record for every odd TCP segment, and not only when data goes uninspected.
      #stream: false
    alert:
      # Add the rule's metadata to alerts.
      #metadata: true
      # Add the rule's text to alerts.
      #rule: false
      # Add the rule's references to alerts.
      #references: false
      # Add the matched bytes and their neighbours, after decoding and inflating.
      #evidence: false
      # Add the payload to alerts, in base64.
      #payload: false
      # Add the payload to alerts as text, with dots for other bytes.
      #payload-printable: false
      # The most payload in one alert.
      #payload-buffer-size: 4KiB
      # Add the frame to alerts, in base64.
      #packet: false
  fast:
    # Write one line of text for each alert.
    #enabled: true
    # Where the lines go. (one of regular, stdout, syslog, unix_stream, unix_dgram)
    #filetype: regular
    # The file or socket, below the log folder unless absolute.
    #filename: fast.log
  syslog:
    # The system logger's datagram socket.
    #socket: /dev/log
    # The program name in syslog messages.
    #identity: weir
    # The facility of syslog messages. (one of kern, user, mail, daemon, auth, syslog, lpr, news, uucp,
    # cron, authpriv, ftp, ntp, audit, alert, clock, local0, local1, local2, local3, local4, local5, local6,
    # local7)
    #facility: local5
    # The level of syslog messages. (one of emergency, alert, critical, error, warning, notice, info, debug)
    #level: info
  rotate:
    # Start a new log file at this size; 0 for never.
    #size: 256MiB
    # Start a new log file at this age; 0 for never.
    #age: 1d
    # Delete the oldest rotated logs to keep all logs under this size; 0 for no limit.
    #disk-budget: 4GiB

bitstream:
  # Learn the fixed bits of each kind of frame, and log new and changed kinds.
  #enabled: true
  # Sample one IP frame in this many. Other frames are sampled 8 times as often, and rare ones always. (1 to
  # 16777216)
  #sample-rate: 1024
  # The samples from which fixed bytes are learned, and over which a change is judged. (8 to 1048576)
  #window: 64
  # The kinds of frame that are tracked. (1 to 4096)
  #max-kinds: 256
  # The most bitstream records in a minute; the rest wait. (1 to 1048576)
  #events-per-minute: 30

decoder:
  # How many tunnels, one inside another, are opened. (0 to 32)
  #max-tunnels: 8
  vxlan:
    # Inspect what VXLAN carries.
    #enabled: true
    # The UDP ports of VXLAN.
    #ports: 4789
  geneve:
    # Inspect what Geneve carries.
    #enabled: true
    # The UDP ports of Geneve.
    #ports: 6081
  teredo:
    # Inspect what Teredo carries.
    #enabled: true
    # The UDP ports of Teredo.
    #ports: 3544
  recursion-level:
    # Tell flows apart by the number of tunnels around them.
    #use-for-tracking: true

vlan:
  # Tell flows apart by their VLANs.
  #use-tracking: true

flow-timeouts:
  tcp:
    # How long a TCP connection may be idle before it is established.
    #new: 1m
    # How long a TCP connection may be idle after that.
    #established: 10m
    # How long a closed TCP connection is remembered.
    #closed: 1m
  udp:
    # How long a UDP flow may be idle before it is established.
    #new: 30s
    # How long a UDP flow may be idle after that.
    #established: 5m
  icmp:
    # How long an ICMP flow may be idle before it is established.
    #new: 30s
    # How long an ICMP flow may be idle after that.
    #established: 5m
  default:
    # How long any other flow may be idle before it is established.
    #new: 30s
    # How long any other flow may be idle after that.
    #established: 5m

defrag:
  # How long the fragments of a datagram wait for the next one.
  #timeout: 1m

app-layer:
  protocols:
    http:
      libhtp:
        default-config:
          # How much of each HTTP request body is inspected; 0 is all of it.
          #request-body-limit: 0
          # How much of each HTTP response body is inspected; 0 is all of it.
          #response-body-limit: 0
          # How many content codings are undone on one HTTP body. (1 to 8)
          #response-body-decompress-layer-limit: 4
          # What a connection's bodies may expand to beyond 2,048 times their size.
          #compression-bomb-limit: 8MiB
          # Undo %XX twice in the path of http.uri.
          #double-decode-path: false
          # Undo %XX twice in the query of http.uri.
          #double-decode-query: false
    tls:
      # With full, payload rules also run on TLS ciphertext. (one of track-only, full, bypass)
      #encryption-handling: track-only
    ssh:
      # With full, payload rules also run on SSH ciphertext. (one of track-only, full, bypass)
      #encryption-handling: track-only

files:
  # Which fileinfo records get a SHA-256; downloads leaves out pages, scripts, styles and media. (one of
  # all, downloads, none)
  #hash: downloads

match:
  # The algorithm that finds the rules' literals. (one of cam, bitsplit)
  #engine: cam
  # The widest vector instructions to use, if the CPU has them.
  #isa: auto
  # Do not scan again the text that a compressed body repeats.
  #coin: true
  # The most bytes of a literal that the CAM engine's first phase tests. (6 to 12)
  #prefix-depth: 12
  bitsplit:
    # How many bits of each byte one bit-split automaton reads. (1, 2, 4 or 8)
    #bits: 2
    # How many groups the bit-split engine divides a buffer's literals into. (1 to 1024)
    #groups: 4

vars:
  # Address variables, such as HOME_NET.
  address-groups:
    #HOME_NET: "[192.168.0.0/16,10.0.0.0/8,172.16.0.0/12]"
  # Port variables, such as HTTP_PORTS.
  port-groups:
    #HTTP_PORTS: "80"

policy:
  # Commented-out rules to load: a sid, class:NAME, file:GLOB or metadata:KEY=VALUE.
  #enable: []
  # Rules to leave out.
  #disable: []
  # Alert rules to turn to drop; a noalert rule never is.
  #drop: []
  # Rules to silence, everywhere or 'from', 'to' or for a 'host': 2001219 from 10.0.0.5.
  #suppress: []

datasets:
  # Where datasets keep their save and state files.
  #directory: /var/lib/weir/data
  defaults:
    # The most memory for one dataset.
    #memcap: 64MiB
  rules:
    # Whether rules may save datasets.
    #allow-write: true
    # Whether rules may name files outside the rule and dataset folders.
    #allow-absolute-filenames: false

rule-update:
  # What `weir rules update` fetches: URL, or NAME=URL.
  #sources: [https://rules.emergingthreats.net/open/suricata-7.0.3/emerging.rules.tar.gz]
  # The most that one source may hold, unpacked.
  #size-limit: 512MiB
  # The longest that one download may take.
  #timeout: 10m

detect:
  # How much earlier stream data a payload rule sees with each new segment.
  #stream-window: 4KiB
  # How much earlier text a body rule sees with each new piece; at most 32KiB in a gzip body.
  #body-window: 32KiB
  # Steps that one rule may take on one buffer. (100 to 100000000)
  #inspection-recursion-limit: 3000
  # Try a rule only where its literals occur; off is slow, gives the same alerts, and is for testing.
  #prefilter: true
  # Time every rule evaluation, rather than a sample.
  #profile: false

pcre:
  # Backtracking that one regular expression search may do. (100 to 1000000000)
  #match-limit: 100000

capture:
  # Inspect only what this BPF expression selects; inline, the rest passes.
  #bpf-filter: ""
  # How to listen; auto takes AF_PACKET rings if every interface is Ethernet. (one of auto, af-packet, pcap)
  #method: auto
  # What the kernel keeps on one worker; flows spreads more evenly, but parts FTP data and fragments from
  # their connection. (one of hosts, flows)
  #fanout: hosts
  # Kernel buffer of each worker, for each interface or queue.
  #ring-size: 16MiB
  # Also listen to frames for other hosts; a bridge always does.
  #promiscuous: true
  # The most packets that one worker answers with resets or ICMP errors. (0 to 10000000)
  #replies-per-second: 1000
  # The firewall mark by which an NFQUEUE knows weir's own resets and lets them pass. (1 to 4294967295)
  #reject-mark: 536870912

archive:
  # Keep every flow and alert for `weir query`.
  #enabled: true
  # Where the archive is. If empty: /var/lib/weir/archive, or LOGDIR/archive when reading files.
  #directory: ""
  # How new blocks are compressed. (one of lzo, lz4, zstd)
  #codec: lz4
  # How new indexes are encoded. (one of compax, compax2)
  #bitmaps: compax2
  # Put like flows side by side, for a smaller archive and faster queries.
  #olsh: true
  # The most rows that are held in memory, reordered and indexed together. (1024 to 1048576)
  #segment-rows: 131072
  # The longest that a row waits to be reordered and indexed.
  #segment-age: 5m
  # The longest that a row waits to reach the journal, where queries see it and a crash spares it.
  #flush-interval: 1s
  # Memory for live records that wait for the disk. More are dropped and counted.
  #queue-size: 16MiB
  # Delete segments this long after they were written; 0 for never.
  #max-age: 30d
  # Delete the oldest segments to stay under this size; 0 for no limit.
  #max-size: 20GiB

netflow:
  collect:
    # Where to receive NetFlow and IPFIX over UDP.
    #listen: []
    # The exporters to accept; all, if empty.
    #allow: []
    # Where templates are kept across restarts; netflow.state in the archive, if empty.
    #state-file: ""
    # Multiply packets and bytes by the sampling rate.
    #apply-sampling: true
    # Store the reverse direction of a two-way record as a flow of its own.
    #reverse-flows: true
    # Memory for templates and exporters.
    #template-memory: 16MiB
    # How long a template lasts unless it is sent again; 0 for ever.
    #template-lifetime: 1d
    # Memory for data that waits for its template.
    #waiting-memory: 16MiB
    # How long data waits for its template.
    #waiting-time: 30m
    # The kernel's buffer for each socket.
    #receive-buffer: 16MiB
  export:
    # The collectors that get weir's own flows over UDP.
    #to: []
    # The protocol of exported flows. (one of ipfix, v9)
    #format: ipfix
    # The observation domain, or v9's source id. (0 to 4294967295)
    #domain: 0
    # The most UDP payload in a datagram. (256 to 65000)
    #datagram-size: 1400
    # How often templates are sent again.
    #template-interval: 30s
    # After how many datagrams templates are sent again. (1 to 4294967295)
    #template-datagrams: 256
    # The most datagrams a second when reading capture files; 0 for no limit. (0 to 1000000)
    #file-rate: 2000

fleet:
  kafka:
    # Send EVE records to these Kafka brokers, each HOST:PORT.
    #brokers: []
    # The topic.
    #topic: weir
    # Use TLS, and check the brokers' certificates and names.
    #tls: false
    # The authorities to trust; the system's, if empty.
    #ca-file: ""
    # This sensor's certificate, in PEM.
    #certificate-file: ""
    # That certificate's private key, in PEM.
    #key-file: ""
    # The SASL mechanism. (one of none, plain, scram-sha-256, scram-sha-512)
    #sasl: none
    # The SASL user.
    #username: ""
    # A file whose first line is the SASL password.
    #password-file: ""
    # Any librdkafka property, applied last.
    properties:
  clickhouse:
    # Send flows, alerts and events to ClickHouse at http[s]://[USER@]HOST[:PORT][/DATABASE].
    #url: ""
    # A file whose first line is the password.
    #password-file: ""
    # The authorities to trust; the system's, if empty.
    #ca-file: ""
    # Fill the table of EVE records too.
    #events: true
  spool:
    # Where events wait for delivery; beside the default archive, if empty.
    #directory: ""
    # The most that waits for each server; the oldest goes first.
    #size: 1GiB
    # How long events gather into one delivery.
    #flush-interval: 1s
    # How long a stopping sensor waits for a server.
    #drain-time: 5s

web:
  # Serve the console from the daemon.
  #enabled: false
  # The console's address; any but loopback needs a token.
  #listen: "127.0.0.1:9918"
  # A file whose first line is the token that the API asks for.
  #token-file: ""
  # Host names by which the console is reached, besides localhost and addresses.
  #hosts: []
  # A MaxMind-format database of countries or cities.
  #geoip-database: ""
  # How long a query may run.
  #timeout: 10s
  # The groups or contacts that a query may hold. (1000 to 1000000000)
  #max-groups: 2000000

stats:
  # Write stats records.
  #enabled: true
  # Time between stats records when live; one is also written last.
  #interval: 8s

health:
  # How much traffic a warning of blindness is judged on; 0 for never.
  #interval: 10s

logging:
  # The least that weir says about itself on standard error. (one of debug, info, warning, error)
  #level: info

control:
  # Answer `weir status` and `weir reload` when live.
  #enabled: true
  # The Unix socket for that.
  #socket: /run/weir/control.sock
  # The group that may open it, beside root and weir's own user.
  #group: weir

metrics:
  # Serve Prometheus metrics at /metrics when live.
  #enabled: false
  # The address and port for that; it has no authentication.
  #listen: "127.0.0.1:9917"

run-as:
  # The user to become once capture has started, if started as root.
  #user: ""
  # The group to become, if not that user's own.
  #group: ""
