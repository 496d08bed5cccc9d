"""What the theory predicts for a decoder, and whether its measured slopes agree."""
