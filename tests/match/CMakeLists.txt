weir_test(match USES match PACKAGES zlib)
