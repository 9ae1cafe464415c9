weir_module(netflow USES base capture decode event flow PACKAGES zlib)
