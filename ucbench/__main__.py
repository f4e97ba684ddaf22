"""``python -m ucbench``."""

from ucbench.cli.app import main

if __name__ == "__main__":
    main()
