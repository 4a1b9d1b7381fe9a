"""`python -m masolang` is `masoc`."""

from masolang.cli import main

if __name__ == "__main__":
    main()
