"""`python -m nok` is the `nok` command."""

from nok.cli import main

main()
