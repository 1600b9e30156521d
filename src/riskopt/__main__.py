"""`python -m riskopt`."""

from riskopt.cli import main

if __name__ == "__main__":
    main()
