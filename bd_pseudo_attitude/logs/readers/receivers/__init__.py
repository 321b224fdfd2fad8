"""What receivers, and the programs that talk to them, put out."""
