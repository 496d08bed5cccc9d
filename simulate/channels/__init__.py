"""The mathematics of drawing channels, weak ones included, and the user's own."""
