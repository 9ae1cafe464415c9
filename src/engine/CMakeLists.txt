weir_module(engine USES app base bitstream decode detect event flow match rules)
