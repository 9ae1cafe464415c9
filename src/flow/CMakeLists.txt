weir_module(flow USES base decode event PACKAGES absl_flat_hash_set absl_flat_hash_map)
