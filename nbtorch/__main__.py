"""`python -m nbtorch`."""

from nbtorch.cli.app import main

if __name__ == "__main__":
    main()
