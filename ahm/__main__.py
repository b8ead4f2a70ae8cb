"""`python -m ahm`."""

from ahm.cli.main import run

if __name__ == "__main__":
    run()
