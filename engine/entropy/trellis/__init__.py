"""Entropy-coded trellis quantization of columns of values (Fischer and Wang, 1992).

    quantizer = fit_quantizer(values, lam=12, states=8)      # a tensor (rows, columns)
    symbols = quantizer.search(values)
    payload = quantizer.coder.write([symbols.cpu().numpy()])
    blocks = quantizer.coder.read(payload, len(values))      # the symbols again
    decoded = quantizer.levels(symbols)

`engine.theory.trellis` explains the idea.
"""
