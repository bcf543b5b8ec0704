"""`python -m fuzzyopt`."""

from fuzzyopt.cli import main

if __name__ == "__main__":
    main()
