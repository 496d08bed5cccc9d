"""What both packages need and that is not mathematics: checks, files, commands and figures."""
