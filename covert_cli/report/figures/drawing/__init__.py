"""What every figure shares: the style, the fonts, the legend and the files."""
