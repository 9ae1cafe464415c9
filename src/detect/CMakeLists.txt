weir_module(detect USES app base bitstream decode event flow match rules PACKAGES absl_flat_hash_map absl_hash)
