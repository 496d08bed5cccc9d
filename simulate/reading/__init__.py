"""Users' files: their text, and the arrays in them. Nothing is run or unpickled."""
