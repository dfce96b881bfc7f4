"""`python -m app` is the `xvadesk` command."""

from app.cli import main

if __name__ == "__main__":
    main()
