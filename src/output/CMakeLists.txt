weir_module(output USES base event PACKAGES libcrypto)
