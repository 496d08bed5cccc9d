"""What to run: the link, the decoders and the targets. Light to import, so refusals are quick."""
