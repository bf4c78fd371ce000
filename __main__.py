"""`python -m lumalift`."""

from lumalift.pipeline.cli.app import main

if __name__ == "__main__":
    main()
