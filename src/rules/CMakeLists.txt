weir_module(rules USES base bitstream decode PACKAGES libpcre2-8 liblz4 libcrypto libpsl zlib libcurl libarchive)
