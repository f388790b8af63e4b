"""`python -m ratewise_service.cli`, the same as `ratewise`."""

from ratewise_service.cli import main

main()
