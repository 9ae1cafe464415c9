weir_module(capture USES base PACKAGES libpcap zlib)
