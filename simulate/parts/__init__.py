"""The four parts of a link: its code, fading law, protocol and decoder. No numpy is needed."""
