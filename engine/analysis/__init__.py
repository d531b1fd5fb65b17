"""Measuring a finished codec: rate, distortion, cells and probes. Nothing here trains one."""
