from dmtkit._support.command import run_command
from dmtkit.curves import main

run_command(main)
