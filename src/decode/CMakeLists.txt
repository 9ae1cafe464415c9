weir_module(decode USES base)
