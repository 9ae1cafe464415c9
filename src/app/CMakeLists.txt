weir_module(app USES base match PACKAGES libcrypto libbrotlidec libzstd)
