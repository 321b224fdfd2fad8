"""What readers of text share: encodings and lines, numbers and times in cells, names and units of columns."""
