"""`python -m vleflow` is the same program as `vleflow`."""

from vleflow._cli.main import main

if __name__ == "__main__":
    main()
