weir_module(capture USES base PACKAGES libmnl libnetfilter_queue libpcap zlib)
