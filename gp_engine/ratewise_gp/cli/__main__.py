"""`python -m ratewise_gp.cli`, for where the command is not on the path."""

from ratewise_gp.cli import main

if __name__ == "__main__":
    main()
