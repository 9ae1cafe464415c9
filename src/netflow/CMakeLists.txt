weir_module(netflow USES base event PACKAGES zlib)
