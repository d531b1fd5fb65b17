"""One image file to pixels: any format, upright, and in sRGB."""
