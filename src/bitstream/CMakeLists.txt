weir_module(bitstream USES base)
