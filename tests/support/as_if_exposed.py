"""`zaraba`, which listens on loopback but applies every rule for a port that strangers reach."""

from gateway.cli.main import main
from gateway.config.address import Address

SCRIPT = [__file__]

if __name__ == "__main__":
    Address.is_loopback = False
    main()
