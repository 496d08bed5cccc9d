from simulate.commands import main as main
from simulate.commands import script

if __name__ == "__main__":
    script()
