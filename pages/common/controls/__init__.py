"""Controls that several pages share: sources, uploads, the easel and the device."""
