weir_module(event USES base)
