weir_module(match USES base)
