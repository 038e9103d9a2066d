"""What every figure shares: the style, the text, the legend and the files."""
